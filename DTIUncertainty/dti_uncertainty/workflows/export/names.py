"""Naming a plan's structures: the side, the kind and level of a margin, the allowance, and research use."""

import re
import unicodedata

from ...display.colours import TUMOR_COLOUR, tract_colour
from ...formats.atomic import file_stems
from ...measure.sides import midplane, side_notice, stated_side
from ...model.errors import Notice
from ...model.plans.export import RESEARCH_USE, Content, Shape, Structure
from ...model.plans.wording import BRANCHES_MAY_BE_NEARER, level_text

UNKNOWN = "side unknown"
_MOST_BYTES = 64
_MEANINGS = {
    "boundary": "The border of the tracked fibers",
    "fibers": "The voxels that the fibers pass",
    "margin": "Where the tract's map reaches the level",
    "outer_margin": "Where the tracked part of the tract may be (phantom-calibrated)",
}
_SHORTER = {"reproducibility ": "repr. ", "fiber-centric ": "fiber ", UNKNOWN: "side?"}


class Names:
    """Names a plan's structures. ``titles`` and ``sides`` are per tract; ``notices`` doubt a side."""

    def __init__(self, content: Content) -> None:
        self._content = content
        self._plane = midplane(content.brain, content.fa) if content.brain and content.fa else None
        self.notices: list[Notice] = []
        sided = [self._placed(tract.name, tract.shapes) for tract in content.tracts]
        self.sides, self._words = [side for side, _ in sided], [words for _, words in sided]
        self.titles = [f"{side} {words}".strip() for side, words in sided]
        self._numbered = False
        kinds = (
            "recovered fibers",
            *map(_in_files, map(self._kind, ("widened_margin", "widened_outer_margin"))),
        )
        self._numbered = any(
            len({self.of_tract(n, kind).casefold() for n in range(len(sided))}) < len(sided) for kind in kinds
        )

    def of_tract(self, number: int, kind: str) -> str:
        """Return the name of one kind of a tract's structures, numbered if cut names could be confused."""
        numbering = f" #{number + 1}" * self._numbered
        return fitted(self.sides[number], self._words[number], f"{numbering}, {kind}, {RESEARCH_USE}")

    def for_file(self, structure: Structure) -> str:
        """The name that its files are called after."""
        if structure.tract is None:
            return structure.name
        return self.of_tract(structure.tract, _in_files(structure.kind))

    def structures(self) -> list[Structure]:
        """Return the tumor, then each tract's shapes from the inside out."""
        content, structures = self._content, []
        if content.tumor:
            side = self._side(content.tumor)
            name = fitted(side, "tumor", f", {RESEARCH_USE}")
            meaning = f"The tumor, as given in '{plain(content.tumor_name)}'."
            structures.append(Structure("tumor", name, "tumor", meaning, content.tumor, TUMOR_COLOUR, side))
        for number, tract in enumerate(content.tracts):
            for role, shape in tract.shapes.items():
                base, kind = role.removeprefix("widened_"), self._kind(role)
                meaning = f"{_MEANINGS[base]}, for '{plain(tract.name)}'."
                if base != role:
                    meaning += f" Widened by {content.allowance_mm:g} mm for distortion and registration."
                if base == "outer_margin":
                    meaning += f" {BRANCHES_MAY_BE_NEARER}"
                pale = {"margin": 0.3, "outer_margin": 0.6}.get(base, 0) + 0.12 * (base != role)
                red, green, blue = (part + pale * (1 - part) for part in tract_colour(number))
                name, side = self.of_tract(number, kind), self.sides[number]
                structures.append(
                    Structure(role, name, kind, meaning, shape, (red, green, blue), side, number)
                )
        return structures

    def _kind(self, role: str) -> str:
        content = self._content
        if "margin" not in role:
            return {"boundary": "boundary", "fibers": "fiber voxels"}[role]
        kind = f"{content.map_kind or 'map'} margin {level_text(content.margin_level)}"
        kind = "outer margin" if "outer" in role else kind
        allowance = content.allowance_mm * role.startswith("widened")
        return f"{kind} +{allowance:.4g} mm" if content.allowance_mm else kind

    def _side(self, shape: Shape) -> str:
        return self._plane.side_of(shape.surface.vertices) if self._plane else UNKNOWN

    def _placed(self, name: str, shapes: dict[str, Shape]) -> tuple[str, str]:
        """Return a tract's side, and the user's name for it without any word for a side."""
        words = plain(name)
        if not shapes:
            return "", words
        side = self._side(next(iter(shapes.values())))
        if side == UNKNOWN:
            message = f"The side of '{name}' is unknown, because the plan shows no whole brain. Check it."
            self.notices.append(Notice("side-unknown", message))
            return side, words
        if notice := side_notice(words, side):
            self.notices.append(Notice(notice.code, f"{notice.message} It is exported as '{side}'."))
        return side, stated_side(words)[1]


def _in_files(kind: str) -> str:
    """Return the kind as file names spell it. Scripts rely on the "95%", which states no confidence."""
    return kind.replace("outer margin", "outer margin 95%")


def plain(text: str) -> str:
    """Return the text as one line, without the backslash that separates DICOM's values."""
    kept = (c if c.isprintable() and c != "\\" else " " for c in unicodedata.normalize("NFC", text))
    return " ".join("".join(kept).split())


def fitted(side: str, words: str, ending: str) -> str:
    """Join a name that fits DICOM's 64 bytes: long terms are abbreviated, then the user's words cut.

    >>> fitted("left", "corticospinal tract to the hand", ", outer margin +2 mm, research use")
    'left corticospinal tract to th, outer margin +2 mm, research use'
    """
    if len(f"{side} {words}{ending}".encode()) > _MOST_BYTES:
        for long, short in _SHORTER.items():
            side, ending = side.replace(long, short), ending.replace(long, short)
    room = _MOST_BYTES - len(f"{side} {ending}".encode())
    return f"{side} {words.encode()[: max(room, 0)].decode(errors='ignore').strip()}{ending}".strip()


def stems(names: list[str]) -> list[str]:
    """Turn the names into distinct file names that keep their figures legible.

    >>> stems(["left CST, margin 2.5% +1.5 mm, research use"])
    ['left_CST_margin_2p5pct_plus1p5_mm_research_use']
    """
    signs = str.maketrans({"%": "pct", "+": "plus"})
    spelled = (re.sub(r"(?<=\d)\.(?=\d)", "p", name).replace("side?", UNKNOWN) for name in names)
    return file_stems([name.translate(signs) for name in spelled])

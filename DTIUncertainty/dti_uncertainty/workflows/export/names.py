"""Naming a plan's structures: the side, the kind and level of a margin, the allowance, and research use."""

import re
import unicodedata

from ...display.colours import CLEAR_COLOUR, TUMOR_COLOUR, tract_colours
from ...formats.atomic import file_stems
from ...measure.isosurface import iso_surface
from ...measure.sides import midplane, side_notice, stated_side
from ...model.errors import Notice
from ...model.plans.export import (
    RESEARCH_USE,
    ClearContent,
    Content,
    FiberSet,
    PathContent,
    Shape,
    Structure,
    TractContent,
)
from ...model.plans.surgical_wording import NOT_CONSIDERED
from ...model.plans.whole import CONTACT_BOUND_MM
from ...model.plans.wording import BRANCHES_MAY_BE_NEARER, at_least, level_text
from .content import NEEDLE_MM, path_shape

UNKNOWN = "side unknown"
_MOST_BYTES = 64
_MEANINGS = {
    "boundary": "The border of the tracked fibers",
    "fibers": "The voxels that the fibers pass",
    "margin": "The core margin, where the tract's map reaches the level",
    "outer_margin": "Where the tract may be (calibrated on simulations)",
    "tracked": "All that was tracked",
}
_FIBERS = {
    "whole": ("whole tract", "A sample of the fibers that were followed through crossings"),
    "deterministic": ("fibers", "The fibers of the tract's core, without its branches through crossings"),
    "bootstrap_sample": ("fiber sample", "A sample of all realizations' fibers"),
    "recovered": ("recovered fibers", "The fibers that were followed through edema"),
}
_PATH_COLOUR = (1.0, 1.0, 1.0)
_ACRONYMS = {
    "superior longitudinal fasciculus": "SLF",
    "inferior longitudinal fasciculus": "ILF",
    "inferior fronto-occipital fasciculus": "IFOF",
}
_SHORTER = {"reproducibility ": "repr. ", "fiber-centric ": "fiber ", UNKNOWN: "side?"}


class Names:
    """Names a plan's structures. ``titles`` and ``sides`` are per tract; ``notices`` doubt a side.

    With ``brief``, each tract has one shape, whose name tells what the tract lacks in place of its kind.
    """

    def __init__(self, content: Content, brief: bool = False) -> None:
        self._content, self._brief = content, brief
        self._plane = midplane(content.brain, content.fa) if content.brain and content.fa else None
        self._colours = tract_colours([tract.id for tract in content.tracts])
        self.notices: list[Notice] = []
        sided = [self._placed(tract) for tract in content.tracts]
        self.sides, self._words = [side for side, _ in sided], [words for _, words in sided]
        self.titles = [f"{side} {words}".strip() for side, words in sided]
        self._numbered = False
        kinds = (
            ("fibers, tracked part only", "+20.25 mm, tracked part only")
            if brief
            else (
                "recovered fibers",
                *map(_in_files, map(self._kind, ("widened_margin", "widened_outer_margin"))),
            )
        )
        self._numbered = any(
            len({self.of_tract(n, kind).casefold() for n in range(len(sided))}) < len(sided) for kind in kinds
        )

    def of_tract(self, number: int, kind: str) -> str:
        """Return the name of one kind of a tract's structures, numbered if cut names could be confused."""
        numbering = f" #{number + 1}" * self._numbered
        ending = ", ".join([numbering, *filter(None, [kind]), RESEARCH_USE])
        words = self._words[number]
        return fitted(self.sides[number], _ACRONYMS.get(words, words) if self._brief else words, ending)

    def for_file(self, structure: Structure) -> str:
        """The name that its files are called after."""
        if structure.tract is None:
            return structure.name
        return self.of_tract(structure.tract, _in_files(structure.kind))

    def structures(self) -> list[Structure]:
        """Return tumor, compartments, each tract's shapes from the inside out, clear parts and paths."""
        content, structures = self._content, []
        if content.tumor:
            side = self._side(content.tumor)
            name = fitted(side, "tumor", f", {RESEARCH_USE}")
            meaning = f"The tumor, as given in '{plain(content.tumor_name)}'."
            structures.append(Structure("tumor", name, "tumor", meaning, content.tumor, TUMOR_COLOUR, side))
        structures += [_compartment(number, *part) for number, part in enumerate(content.compartments, 1)]
        for number, tract in enumerate(content.tracts):
            structures += [self._of_shape(number, role) for role in tract.shapes]
        structures += [_clear_part(part) for part in content.clear if part.clear.data.any()]
        return structures + [_path(path) for path in content.paths]

    def fiber_sets(self) -> list[tuple[str, FiberSet]]:
        """Return every bundle with its role."""
        sets = []
        for number, tract in enumerate(self._content.tracts):
            for role, bundle in tract.fibers.items():
                kind, meaning = _FIBERS[role]
                if self._brief:  # fibers show nothing of an expected course
                    gaps = "parts missing" if set(tract.part_states) - {"found"} else ""
                    kind = ", ".join(filter(None, ["fibers", _lack(tract, gaps)]))
                meaning = "The fibers as given" if self._content.brain is None else meaning
                description = (
                    f"{meaning}, for '{plain(tract.name)}'. They have no margin, so the tract may be nearer "
                    f"to the tumor. {self._content.headline(number).missing}"
                )
                name, colour, side = self.of_tract(number, kind), self._colours[number], self.sides[number]
                whole = role in ("whole", "recovered")
                sets.append((role, FiberSet(name, plain(description), bundle, colour, side, tract.id, whole)))
        return sets

    def _of_shape(self, number: int, role: str) -> Structure:
        content, tract = self._content, self._content.tracts[number]
        base = role.removeprefix("widened_")
        meaning = f"{_MEANINGS[base]}, for '{plain(tract.name)}'."
        if base != role:
            meaning += f" Widened by {content.allowance_mm:g} mm for brain shift and distortion."
        if base in ("outer_margin", "tracked"):
            meaning += f" {_coverage(tract)} {content.headline(number).remarks}"
        if self._brief:
            assumed = set(tract.part_states) - {"found"}
            course = "course assumed" if set(tract.part_states) == {"not-found"} else "part assumed"
            marks = [f"+{content.allowance_mm:.4g} mm" * (base != role), _lack(tract, course * bool(assumed))]
            kind, pale = ", ".join(filter(None, marks)), 0.0
        else:
            kind = self._kind(role)
            pale = {"margin": 0.3, "outer_margin": 0.6}.get(base, 0) + 0.12 * (base != role)
        red, green, blue = (part + pale * (1 - part) for part in self._colours[number])
        name, side = self.of_tract(number, kind), self.sides[number]
        description = plain(meaning)
        return Structure(role, name, kind, description, tract.shapes[role], (red, green, blue), side, number)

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

    def _placed(self, tract: TractContent) -> tuple[str, str]:
        """Return a tract's side, and the user's name for it without any word for a side."""
        name, words = tract.name, plain(tract.name)
        if (side := (tract.id or "").rpartition("-")[2]) not in ("left", "right"):
            if not tract.shapes:
                return "", words
            side = self._side(next(iter(tract.shapes.values())))
        if side == UNKNOWN:
            message = f"The side of '{name}' is unknown, because the plan shows no whole brain. Check it."
            self.notices.append(Notice("side-unknown", message))
            return side, words
        if notice := side_notice(words, side):
            self.notices.append(Notice(notice.code, f"{notice.message} It is exported as '{side}'."))
        return side, stated_side(words)[1]


def _lack(tract: TractContent, of_parts: str) -> str:
    """Return, for a name, the gravest of what the tract lacks. ``of_parts`` tells of parts not found."""
    if not any("outer_margin" in role for role in tract.shapes):
        return "NO BOUND"
    if not tract.is_whole:
        return "tracked part only"
    return "parts left out" if any(notice.code == "part-left-out" for notice in tract.warnings) else of_parts


def _coverage(tract: TractContent) -> str:
    if not any("outer_margin" in role for role in tract.shapes):
        return "It has no lower bound, so the tract may reach beyond this."
    if not tract.is_whole:
        return f"It covers the tracked part only. {BRANCHES_MAY_BE_NEARER}"
    if not tract.part_states:
        return "It covers all that runs between the tract's regions, also through crossings."
    assumed = " Where the scan does not show it, its expected course stands in."
    return "It covers the whole tract." + assumed * bool(set(tract.part_states) - {"found"})


def _compartment(number: int, given_name: str, shape: Shape) -> Structure:
    name = fitted(f"tumor part {number}", plain(given_name), f", {RESEARCH_USE}")
    meaning = f"The compartment of the tumor that was given as '{plain(given_name)}'."
    red, green, blue = (part * 0.7**number for part in TUMOR_COLOUR)
    return Structure("compartment", name, "compartment", meaning, shape, (red, green, blue), "")


def _clear_part(part: ClearContent) -> Structure:
    kind = f"tumor clear by {part.clearance_mm:.4g} mm"
    meaning = (
        f"The part of the tumor that lies at least {part.clearance_mm:g} mm from the outer margin of every "
        f"planned tract. Other tracts may be nearer. {NOT_CONSIDERED}"
    )
    shape = Shape(iso_surface(part.clear, 0.5), part.clear, part.rest)
    return Structure("clear", f"{kind}, {RESEARCH_USE}", kind, meaning, shape, CLEAR_COLOUR, "")


def _path(path: PathContent) -> Structure:
    known = [mm for mm in path.clearances_mm if mm is not None]
    if known and min(known) < CONTACT_BOUND_MM:
        clearance = "It may touch a tract."
    elif known and len(known) == len(path.clearances_mm):
        clearance = f"It stays at least {at_least(min(known))} from the planned tracts."
    else:
        clearance = "Its clearance is unknown, because a tract has no bound."
    line = path.trajectory
    radius = max(line.radius_mm, NEEDLE_MM)
    meaning = (
        f"The trajectory '{plain(line.name)}', drawn {2 * radius:g} mm wide. {clearance} {NOT_CONSIDERED}"
    )
    words = plain(line.name)
    name = fitted("" if "trajectory" in words.casefold() else "trajectory", words, f", {RESEARCH_USE}")
    return Structure("trajectory", name, "trajectory", meaning, path_shape(line), _PATH_COLOUR, "")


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

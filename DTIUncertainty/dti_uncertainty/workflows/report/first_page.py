"""The page that stands alone. The report lays it out as HTML, and the DICOM report as a PDF."""

import math
from dataclasses import dataclass
from datetime import date

from matplotlib.figure import Figure

from ...display.colours import Colour
from ...measure.sides import midplane
from ...measure.surface_distance import risk_area_mm2
from ...model.plans.headline import Headline, far_line
from ...model.plans.overview import Overview
from ...model.plans.surgical_wording import millilitres
from ...model.plans.wording import listed, percent
from . import first_pictures, slices, viewpoint
from .exhibit import Exhibit

_MOST_LINES = 21, 31, 48  # of text that fit a Letter page at each step of ``FirstPage.crowding``


@dataclass(frozen=True)
class Row:
    """A near tract's line in the table. Its rank, from 1, marks it in the pictures."""

    rank: int
    headline: Headline
    colour: Colour

    @property
    def where(self) -> str:
        """The nearest part and its place as a sentence, or an empty text."""
        words = self.headline.where
        return words and f"{words[0].upper()}{words[1:]}."

    @property
    def ink(self) -> str:
        """The colour of the rank's digits."""
        return first_pictures.rank_ink(self.colour)


@dataclass(frozen=True, eq=False)
class FirstPage:
    """Everything on the page. Without the shapes of the tumor and of some tract, it has no pictures."""

    overview: Overview
    title: str
    subtitle: str
    rows: tuple[Row, ...]
    far: str
    findings: tuple[tuple[str, str], ...]
    view: Figure | None = None
    view_caption: str = ""
    scale_ticks: tuple[str, ...] = ()  # at the start, middle and end of the tumor's colours, if it has any
    slices: tuple[tuple[str, Figure], ...] = ()
    slice_caption: str = ""

    headings = "Tract, nearest first", "Distance", "Where it is nearest, and what was not found"

    @property
    def crowding(self) -> int:
        """0 for a roomy page; at 1 the 3D picture must shrink, at 2 the slices, and at 3 the type."""
        texts = [self.far, *(notice.message for notice in self.overview.warnings)]
        texts += [f"{heading} {text}" for heading, text in self.findings]
        lines = sum(math.ceil(len(text) / 110) + 0.2 for text in texts)
        for line in (row.headline for row in self.rows):
            lines += 0.4 + max(math.ceil(len(line.name) / 42), math.ceil(len(line.where + line.remarks) / 52))
        return sum(lines > most for most in _MOST_LINES)


def first_page(exhibit: Exhibit) -> FirstPage:
    """Return the words and pictures of the first page."""
    words, tumor = exhibit.overview, exhibit.tumor
    rows = tuple(
        Row(rank, line, exhibit.tracts[line.number].colour) for rank, line in enumerate(words.near, 1)
    )
    heading = words.label or "Tumor-to-tract distance", f"{_tumor(exhibit)} · Report of {date.today()}"
    text = words, *heading, rows, far_line(words.far), _risk_area(exhibit) + words.findings
    if tumor is None or not first_pictures.drawn_lines(exhibit):  # a tumor alone would look clear
        return FirstPage(*text)
    view, camera = first_pictures.view_figure(exhibit, tumor)
    point, is_coloured = first_pictures.slice_point(exhibit, tumor), exhibit.surface_distances_mm is not None
    far_mm = first_pictures.surface_colours(words.risk_mm).far_mm
    return FirstPage(
        *text,
        view=view,
        view_caption=f"Seen from {viewpoint.describe(camera.axes[2])}. {_view_caption(exhibit)}",
        scale_ticks=("0", f"{far_mm / 2:g} mm", f"≥ {far_mm:g} mm") if is_coloured else (),
        slices=tuple(
            (
                f"{plane}, {slices.position_text(plane, point)}",
                first_pictures.slice_figure(exhibit, tumor, plane, point),
            )
            for plane in slices.PLANES
        ),
        slice_caption=_slice_caption(exhibit),
    )


def _tumor(exhibit: Exhibit) -> str:
    if exhibit.tumor is None:
        return f"Tumor: {exhibit.tumor_name}"
    plane = midplane(exhibit.brain, exhibit.fa) if exhibit.brain and exhibit.fa else None
    side = plane.side_of(exhibit.tumor.vertices) if plane else None
    place = {None: "side not determined", "midline": "at the midline"}.get(side, f"on the patient's {side}")
    name = "" if exhibit.tumor_name.casefold() == "tumor" else f"{exhibit.tumor_name}, "
    return f"Tumor: {name}{place}, {millilitres(exhibit.tumor.volume_mm3() / 1000)}"


def _risk_area(exhibit: Exhibit) -> tuple[tuple[str, str], ...]:
    distances, tumor, words = exhibit.surface_distances_mm, exhibit.tumor, exhibit.overview
    if distances is None or tumor is None or not all(line.is_bound for line in words.headlines):
        return ()
    area = risk_area_mm2(tumor, distances, words.risk_mm)
    share = percent(min(1.0, area / tumor.triangle_areas().sum()))
    reach = f"may lie within {words.risk_mm:g} mm of a listed tract"
    return (("Risk area", f"{area:,.0f} mm² ({share}) of the tumor's surface {reach}."),)


def _outline(exhibit: Exhibit) -> str:
    """Return the words for what is outlined of the tracts, or an empty text if nothing is."""
    lines = [line for _, line in first_pictures.drawn_lines(exhibit) if exhibit.tracts[line.number].outline]
    if not lines:
        return ""
    if not all(line.is_bound for line in lines):
        return "the tract's margin"
    allowed = ", with the allowance" if exhibit.overview.allowance_mm else ""
    is_whole = any(exhibit.tracts[line.number].whole for line in lines)
    return f"where the {'whole ' * is_whole}tract may lie{allowed}; the distances are measured to it"


def _view_caption(exhibit: Exhibit) -> str:
    lines = first_pictures.drawn_lines(exhibit)
    shown = lines[: first_pictures.MOST_IN_3D]
    sentences = []
    if len(shown) < len(exhibit.overview.headlines) and shown:
        sentences.append(
            f"Only tract{'s' * (len(shown) > 1)} {listed([str(rank) for rank, _ in shown])} shown."
        )
    if any(exhibit.tracts[line.number].whole for _, line in shown):
        sentences.append("Strong colour: the core. Pale: the whole tract, followed through crossings.")
    if _outline(exhibit):
        sentences.append("Veil: as outlined on the slices.")
    is_coloured = exhibit.surface_distances_mm is not None
    tumor = "Tumor colour: distance to the nearest listed tract." if is_coloured else "The tumor is orange."
    return " ".join([*sentences, tumor])


def _slice_caption(exhibit: Exhibit) -> str:
    tracts = [exhibit.tracts[line.number] for _, line in first_pictures.drawn_lines(exhibit)]
    sentences = ["Orange: the tumor."]
    sentences += [f"White: the part that lies clear by {exhibit.clear[1]:g} mm."] if exhibit.clear else []
    sentences += [f"Coloured outline: {outline}."] if (outline := _outline(exhibit)) else []
    if any(tract.core for tract in tracts):
        fibers = "the core's fibers" if any(tract.whole for tract in tracts) else "fibers"
        sentences.append(f"Strokes: {fibers}, in a {slices.SLAB_MM:g} mm slab.")
    if unknown := [
        str(rank) for rank, line in enumerate(exhibit.overview.near, 1) if line.distance_mm is None
    ]:
        sentences.append(f"Tract{'s' * (len(unknown) > 1)} {listed(unknown)} may lie anywhere, drawn or not.")
    sentences += ["Dashed: a trajectory, projected."] if exhibit.paths else []
    background = "the anatomy" if exhibit.anatomy else "FA" if exhibit.fa else "none, since no scan was given"
    return " ".join([*sentences, f"Background: {background}. Radiological convention."])

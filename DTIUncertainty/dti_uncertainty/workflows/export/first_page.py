"""The report's first page, laid out in a PDF."""

from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...display.colours import Colour, distance_scale, tract_colours
from ...model.errors import Notice
from ...model.geometry.grid import Volume
from ...model.plans.export import Content, TractContent
from ...model.plans.headline import Headline
from ..report.drawing import INK, MUTED
from ..report.exhibit import Exhibit, ShownTract
from ..report.first_page import FirstPage, Row
from .pages import EDGE, LEADING, TEXT_WIDTH, WARNING, Pages, wrapped

_FIGURE_LEFT, _WHERE_LEFT = EDGE + 205, EDGE + 296
_NOTE_SIZE = 7.0


def exhibit_of_content(content: Content, anatomy: Volume) -> Exhibit:
    """Return what the first page shows of an export, on the anatomy that it refers to."""
    lines = sorted(content.overview.headlines, key=lambda line: line.number)
    tracts = zip(content.tracts, lines, tract_colours([line.id for line in lines]), strict=True)
    return Exhibit(
        overview=content.overview,
        tumor_name=content.tumor_name,
        tumor=content.tumor.surface if content.tumor else None,
        tracts=tuple(_shown(*tract) for tract in tracts),
        brain=content.brain,
        fa=content.fa,
        anatomy=anatomy,
        clear=next(
            ((one.clear, one.clearance_mm) for one in content.clear[:1] if one.clear.data.any()), None
        ),
        paths=tuple(np.array([one.trajectory.entry, one.trajectory.target]) for one in content.paths),
    )


def _shown(tract: TractContent, line: Headline, colour: Colour) -> ShownTract:
    roles = ["outer_margin"] if line.is_bound or line.distance_mm is None else ["margin", "boundary"]
    role = next((role for role in roles if role in tract.shapes), "")
    margin = tract.shapes[role].surface if role else None
    outline = wide.surface if (wide := tract.shapes.get(f"widened_{role}")) else margin
    return ShownTract(colour, margin, outline, tract.fibers.get("deterministic"), tract.fibers.get("whole"))


def draw_first_page(pages: Pages, first: FirstPage, notices: Sequence[Notice]) -> None:
    """Draw the page, with the export's own warnings after the plan's. Its pictures take the room left."""
    size = (9.0, 8.5, 8.0, 6.5)[first.crowding]
    pages.text(first.title, 15, bold=True)
    pages.text(first.subtitle, 9.5)
    pages.text("For research use only. This is not a medical device.", 8, WARNING, bold=True)
    if first.rows:
        for left, heading in zip((EDGE, _FIGURE_LEFT, _WHERE_LEFT), first.headings, strict=True):
            pages.put(heading, left + 3, pages.top, _NOTE_SIZE, color=MUTED)
        pages.top -= 11
    for row in first.rows:
        _draw_row(pages, row, size)
    pages.top -= 3
    if first.far:
        pages.text(first.far, size - 0.5)
    pages.text(first.overview.basis, _NOTE_SIZE, MUTED)
    pages.warn([*first.overview.warnings, *notices], size - 0.5)
    for heading, text in first.findings:
        pages.text(f"{heading}. {text}", size)
    if first.view:
        _draw_pictures(pages, first, first.view)


def _draw_row(pages: Pages, row: Row, size: float) -> None:
    line, small = row.headline, size - 0.7
    name = wrapped(line.name, _FIGURE_LEFT - EDGE - 20, small, bold=True)
    where = wrapped(f"{row.where} {line.remarks}".strip(), EDGE + TEXT_WIDTH - _WHERE_LEFT - 4, small)
    height = max(len(name), len(where), 1) * small * LEADING + 4
    pages.need(height)
    top, stands_out = pages.top, line.may_touch or line.distance_mm is None
    pages.box(EDGE, top, TEXT_WIDTH, height - 0.6, "#fdeceb" if line.may_touch else "#f4f5f7")
    if stands_out:
        pages.box(
            _FIGURE_LEFT, top, _WHERE_LEFT - _FIGURE_LEFT, height - 0.6, WARNING if line.may_touch else INK
        )
    pages.box(EDGE, top, 15, height - 0.6, row.colour)
    pages.put(str(row.rank), EDGE + 7.5, top - 1, small, color=row.ink, weight="bold", ha="center")
    pages.put_lines(name, EDGE + 19, top - 1, small, color=INK, weight="bold")
    pages.put(
        line.figure, _FIGURE_LEFT + 3, top - 1, small, color="white" if stands_out else INK, weight="bold"
    )
    pages.put_lines(where, _WHERE_LEFT + 3, top - 1, small, color=INK)
    pages.top -= height


def _draw_pictures(pages: Pages, first: FirstPage, view: Figure) -> None:
    """Draw the 3D picture above the slices if there is room for that, and else beside them."""
    third, quarter = (TEXT_WIDTH - 6) / 3, (TEXT_WIDTH - 9) / 4
    if (height := min(pages.room - third - 55, 230)) >= quarter:
        width = height * view.get_figwidth() / view.get_figheight()
        pages.picture(_pixels(view), EDGE, pages.top, width, height)
        _draw_view_key(
            pages, first, EDGE + width + 10, pages.top - height + 75, min(TEXT_WIDTH - width - 10, 260)
        )
        pages.top -= height + 4
        _draw_slices(pages, first, EDGE, third)
        pages.text(first.slice_caption, _NOTE_SIZE, MUTED)
        return
    pages.need(quarter + 65)
    pages.picture(
        _pixels(view), EDGE, pages.top, quarter, quarter * view.get_figheight() / view.get_figwidth()
    )
    _draw_slices(pages, first, EDGE + quarter + 3, quarter)
    half = TEXT_WIDTH / 2
    _draw_view_key(pages, first, EDGE, pages.top, half - 10)
    caption = wrapped(first.slice_caption, half, _NOTE_SIZE)
    pages.put_lines(caption, EDGE + half, pages.top, _NOTE_SIZE, color=MUTED)


def _draw_slices(pages: Pages, first: FirstPage, left: float, side: float) -> None:
    for number, (position, figure) in enumerate(first.slices):
        pages.picture(_pixels(figure), left + number * (side + 3), pages.top, side, side)
        pages.put(position, left + number * (side + 3), pages.top - side - 1, _NOTE_SIZE, color=MUTED)
    pages.top -= side + 13


def _draw_view_key(pages: Pages, first: FirstPage, left: float, top: float, width: float) -> None:
    top = pages.put_lines(wrapped(first.view_caption, width, _NOTE_SIZE), left, top, _NOTE_SIZE, color=MUTED)
    if first.scale_ticks:
        pages.picture(distance_scale()[None], left, top - 2, width, 5)
        for share, side, tick in zip(
            (0, 0.5, 1), ("left", "center", "right"), first.scale_ticks, strict=True
        ):
            pages.put(tick, left + share * width, top - 8, _NOTE_SIZE, color=INK, ha=side)


def _pixels(figure: Figure) -> np.ndarray:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()

"""The report as a PDF, drawn in software."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.lines import Line2D

from ...formats.export.reference import Reference
from ...model.errors import Notice
from ...model.geometry.grid import Volume
from ...model.plans.export import Content, Structure
from ...model.plans.headline import changes_reading
from ..report.drawing import INK, MUTED, draw_scale_bar, halo, side_letter
from ..report.first_page import first_page
from ..report.slices import PLANES, Window, cut_surface, position_text
from .first_page import draw_first_page, exhibit_of_content
from .pages import EDGE, HEIGHT, WIDTH, Pages

_LINES: dict[str, Any] = {"margin": (0, (4, 2)), "outer_margin": (0, (1, 1.5))}
_CUT_OFF = Notice(
    "outside-reference",
    "Some structures reach outside the anatomical image, and are cut off there. The appendix lists them.",
)
_MOST_PICTURED = 6  # the nearest tracts that have slices of their own


def render_document(
    content: Content,
    structures: Sequence[Structure],
    titles: Sequence[str],
    notices: Sequence[Notice],
    reference: Reference,
) -> bytes:
    """Return the PDF: the first page, then each near tract with its exported structures, and the limits."""
    patient, series = reference.context(), reference.headers[0]
    name = str(patient.get("PatientName", "no name")).replace("^", " ")
    pages = Pages(
        f"{name}  |  ID {patient.get('PatientID', 'none')}  |  study {patient.get('StudyDate', '')}"
    )
    first = first_page(exhibit_of_content(content, reference.volume))
    cut_off = [notice for notice in notices if notice.code == _CUT_OFF.code]  # one for each structure
    told = [notice for notice in notices if changes_reading(notice) and notice not in cut_off]
    draw_first_page(pages, first, [*told, _CUT_OFF] if cut_off else told)
    pages.need(HEIGHT)
    pages.text("Appendix: what the distances rest on", 13, bold=True)
    shown_on = f"Shown on series {series.get('SeriesNumber', '')} {series.get('SeriesDescription', '')}."
    pages.text(f"{shown_on} {content.method}", colour=MUTED)
    pages.warn([notice for notice in (*notices, *content.warnings) if not changes_reading(notice)])
    pages.warn(cut_off)
    for row in first.rows:
        number, focus = row.headline.number, row.headline.focus
        tract, shown = content.tracts[number], [s for s in _outlined(structures) if s.tract in (None, number)]
        is_drawn = (
            focus and row.rank <= _MOST_PICTURED and any(structure.tract == number for structure in shown)
        )
        title = f"{row.rank}. {titles[number]}" + ("" if tract.reconstructed else ": NOT RECONSTRUCTED")
        pages.title(title, 230 + 13 * len(shown) if is_drawn else 40)
        pages.text(tract.answer)
        pages.warn(tract.warnings)
        if is_drawn:
            _draw_views(pages, reference.volume, shown, np.array(focus))
    pages.title("Structures")
    for structure in structures:
        pages.text(f"{structure.name}: {structure.description}", 8, bullet="•")
    pages.title("Limits")
    for limit in content.limits:
        pages.text(limit, bullet="•")
    stream = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}), PdfPages(stream, metadata={"Creator": "DTIUncertainty"}) as pdf:
        for figure in pages.figures:
            pdf.savefig(figure, dpi=150)
    return stream.getvalue()


def _outlined(structures: Sequence[Structure]) -> list[Structure]:
    """Return the structures to outline. A widened margin replaces the plain one, which would crowd it."""
    roles = {(structure.tract, structure.role) for structure in structures}
    return [s for s in structures if (s.tract, f"widened_{s.role}") not in roles]


def _draw_views(pages: Pages, image: Volume, shown: list[Structure], focus: np.ndarray) -> None:
    side = (WIDTH - 2 * EDGE - 8) / 3
    pages.need(side + 20 + 13 * len(shown))
    figure = pages.figures[-1]
    points = np.vstack([focus, *(s.shape.surface.vertices for s in shown if s.role == "tumor")])
    middle, width = (
        (points.min(axis=0) + points.max(axis=0)) / 2,
        max(90.0, np.ptp(points, axis=0).max() + 40),
    )
    windows = [Window.through(directions, focus, middle, width) for directions in PLANES.values()]
    pictures = [window.sample(image) for window in windows]
    low, high = np.percentile(pictures, [0.5, 99.9])
    for place, (plane, directions) in enumerate(PLANES.items()):
        left, window = EDGE + place * (side + 4), windows[place]
        axes = pages.axes(left, pages.top, side, side)
        extent = (-width / 2, width / 2, -width / 2, width / 2)
        axes.imshow(
            pictures[place], "gray", vmin=low, vmax=low + 1.5 * (high - low), origin="lower", extent=extent
        )
        for structure in reversed(shown):
            for line in cut_surface(structure.shape.surface, window):
                axes.plot(*line.T, color="black", linewidth=1.7, zorder=1)
                axes.plot(*line.T, **_style(structure))
        axes.set(xlim=extent[:2], ylim=extent[2:])
        _draw_sides(axes, directions)
        draw_scale_bar(axes, width, "white", "black")
        pages.put(f"{plane}, {position_text(plane, focus)}", left, pages.top - side - 3, 8, color=MUTED)
    pages.top -= side + 20
    for structure in shown:
        ends = np.array([EDGE + 1, EDGE + 27]) / WIDTH, np.full(2, (pages.top - 5) / HEIGHT)
        figure.add_artist(Line2D(*ends, color="#222222", linewidth=8, solid_capstyle="butt"))
        figure.add_artist(Line2D(*ends, **_style(structure)))
        pages.put(structure.name, EDGE + 38, pages.top, 8, color=INK)
        pages.top -= 13


def _style(structure: Structure) -> dict[str, Any]:
    line = _LINES.get(structure.role.removeprefix("widened_"), "-")
    return {"color": structure.colour, "linewidth": 1.1, "linestyle": line}


def _draw_sides(axes: Axes, directions: np.ndarray) -> None:
    right, up = directions
    style: dict[str, Any] = {"color": "white", "size": 9, "ha": "center", "va": "center"}
    for x, y, direction in ((0.05, 0.5, -right), (0.95, 0.5, right), (0.5, 0.95, up), (0.5, 0.05, -up)):
        axes.text(
            x, y, side_letter(direction), transform=axes.transAxes, path_effects=halo("black", 2), **style
        )

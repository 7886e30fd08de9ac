"""The report as a PDF, drawn in software."""

import io
import textwrap
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ... import __version__
from ...formats.export.reference import Reference
from ...model.errors import Notice
from ...model.geometry.grid import Volume
from ...model.geometry.surface import Surface
from ...model.plans.export import RESEARCH_USE, Content, Structure
from ..report.drawing import INK, MUTED, bare_axes, draw_scale_bar, halo, side_letter
from ..report.slices import PLANES, Window, position_text
from .burning import FONT, drawn, pattern_of, printable

_WIDTH, _HEIGHT, _EDGE = 595.0, 842.0, 48.0  # A4, in points
_WARNING = "#a3160f"
_LINES: dict[str, Any] = {"dashed": (0, (4, 2)), "dotted": (0, (1, 1.5))}


class _Pages:
    """Text and pictures that flow down the pages. ``top`` is in points above a page's lower edge."""

    def __init__(self, heading: str) -> None:
        self.figures: list[Figure] = []
        self.heading, self.top = heading, 0.0

    def need(self, height: float) -> None:
        if self.top - height < _EDGE + 10:
            self.figures.append(Figure(figsize=(_WIDTH / 72, _HEIGHT / 72)))
            self.put(self.heading[:100], _EDGE, _HEIGHT - 28, 8, color=MUTED)
            foot = f"For {RESEARCH_USE} only. DTIUncertainty {__version__}, exported {date.today()}."
            self.put(f"{foot} Page {len(self.figures)}", _EDGE, 36, 8, color=MUTED)
            self.top = _HEIGHT - _EDGE - 6

    def put(self, text: str, left: float, top: float, size: float, **style: Any) -> None:
        place = left / _WIDTH, (top - size) / _HEIGHT
        self.figures[-1].text(*place, printable(text), size=size, family=FONT, parse_math=False, **style)

    def text(
        self, text: str, size: float = 9, colour: str = INK, bold: bool = False, bullet: str = ""
    ) -> None:
        left = _EDGE + 12 * bool(bullet)
        letters = int((_WIDTH - _EDGE - left) / size / (0.64 if bold else 0.56))
        lines = textwrap.wrap(text, letters)
        self.need(size * 1.4 * min(len(lines), 4))
        for number, line in enumerate(lines):
            self.need(size * 1.4)
            if bullet and not number:
                self.put(bullet, _EDGE, self.top, size, color=colour)
            self.put(line, left, self.top, size, color=colour, weight="bold" if bold else "normal")
            self.top -= size * 1.4
        self.top -= 3

    def title(self, text: str, kept_with: float = 40) -> None:
        self.top -= 8
        self.need(kept_with + 20)
        self.text(text, 12, bold=True)

    def warn(self, notices: Sequence[Notice]) -> None:
        for notice in notices:
            self.text(notice.message, colour=_WARNING, bullet="!")


def render_document(
    content: Content,
    structures: Sequence[Structure],
    titles: Sequence[str],
    notices: Sequence[Notice],
    reference: Reference,
) -> bytes:
    """Return the PDF: the answers and every warning first, then pictures, structures and limits."""
    patient, series = reference.context(), reference.headers[0]
    name = str(patient.get("PatientName", "no name")).replace("^", " ")
    pages = _Pages(
        f"{name}  |  ID {patient.get('PatientID', 'none')}  |  study {patient.get('StudyDate', '')}"
    )
    pages.text("Distance from the tumor to the tracts", 16, bold=True)
    pages.text(f"For {RESEARCH_USE} only. This is not a medical device.", 10, _WARNING, bold=True)
    pages.text(
        f"Tumor: {content.tumor_name}. Shown on series {series.get('SeriesNumber', '')} "
        f"{series.get('SeriesDescription', '')}. {content.method}",
        colour=MUTED,
    )
    for number, (tract, title) in enumerate(zip(content.tracts, titles, strict=True), 1):
        pages.title(f"{number}. {title}" + ("" if tract.reconstructed else ": NOT RECONSTRUCTED"))
        pages.text(tract.answer, 10)
        pages.warn(tract.warnings)
    if content.warnings or notices:
        pages.title("Warnings")
        pages.warn([*notices, *content.warnings])
    for number, (tract, title) in enumerate(zip(content.tracts, titles, strict=True)):
        shown = [s for s in drawn(structures) if s.tract in (None, number)]
        if tract.focus is not None and tract.shapes:
            pages.title(f"{number + 1}. {title}, where it is nearest the tumor", 200 + 13 * len(shown))
            _draw_views(pages, reference.volume, shown, tract.focus)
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


def _draw_views(pages: _Pages, image: Volume, shown: list[Structure], focus: np.ndarray) -> None:
    side, figure = (_WIDTH - 2 * _EDGE - 8) / 3, pages.figures[-1]
    points = np.vstack([focus, *(s.shape.surface.vertices for s in shown if s.role == "tumor")])
    middle, width = (
        (points.min(axis=0) + points.max(axis=0)) / 2,
        max(90.0, np.ptp(points, axis=0).max() + 40),
    )
    windows = [Window.through(directions, focus, middle, width) for directions in PLANES.values()]
    pictures = [window.sample(image) for window in windows]
    low, high = np.percentile(pictures, [0.5, 99.9])
    for place, (plane, directions) in enumerate(PLANES.items()):
        left, window = _EDGE + place * (side + 4), windows[place]
        axes = bare_axes(figure, (left / _WIDTH, (pages.top - side) / _HEIGHT, side / _WIDTH, side / _HEIGHT))
        extent = (-width / 2, width / 2, -width / 2, width / 2)
        axes.imshow(
            pictures[place], "gray", vmin=low, vmax=low + 1.5 * (high - low), origin="lower", extent=extent
        )
        for structure in reversed(shown):
            for line in _cut(structure.shape.surface, window):
                axes.plot(*line.T, color="black", linewidth=1.7, zorder=1)
                axes.plot(*line.T, **_style(structure))
        axes.set(xlim=extent[:2], ylim=extent[2:])
        _draw_sides(axes, directions)
        draw_scale_bar(axes, width, "white", "black")
        pages.put(f"{plane}, {position_text(plane, focus)}", left, pages.top - side - 3, 8, color=MUTED)
    pages.top -= side + 20
    for structure in shown:
        ends = np.array([_EDGE + 1, _EDGE + 27]) / _WIDTH, np.full(2, (pages.top - 5) / _HEIGHT)
        figure.add_artist(Line2D(*ends, color="#222222", linewidth=8, solid_capstyle="butt"))
        figure.add_artist(Line2D(*ends, **_style(structure)))
        pages.put(structure.name, _EDGE + 38, pages.top, 8, color=INK)
        pages.top -= 13


def _style(structure: Structure) -> dict[str, Any]:
    return {"color": structure.colour, "linewidth": 1.1, "linestyle": _LINES.get(pattern_of(structure), "-")}


def _draw_sides(axes: Axes, directions: np.ndarray) -> None:
    right, up = directions
    style: dict[str, Any] = {"color": "white", "size": 9, "ha": "center", "va": "center"}
    for x, y, direction in ((0.05, 0.5, -right), (0.95, 0.5, right), (0.5, 0.95, up), (0.5, 0.05, -up)):
        axes.text(
            x, y, side_letter(direction), transform=axes.transAxes, path_effects=halo("black", 2), **style
        )


def _cut(surface: Surface, window: Window) -> list[np.ndarray]:
    """The (n, 2) lines along which the window's plane cuts a surface."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkPlane
    from vtkmodules.vtkFiltersCore import vtkCutter, vtkStripper

    from ...measure.polydata import surface_to_polydata

    plane, cutter, joiner = vtkPlane(), vtkCutter(), vtkStripper()
    plane.SetOrigin(0, 0, 1e-3)  # off the vertices, which often lie in the plane itself
    cutter.SetCutFunction(plane)
    cutter.SetInputData(surface_to_polydata(Surface(window.local(surface.vertices), surface.triangles)))
    joiner.SetInputConnection(cutter.GetOutputPort())
    joiner.JoinContiguousSegmentsOn()
    joiner.Update()
    if not (cut := joiner.GetOutput()).GetNumberOfLines():
        return []
    points = vtk_to_numpy(cut.GetPoints().GetData())[vtk_to_numpy(cut.GetLines().GetConnectivityArray()), :2]
    return np.split(points, vtk_to_numpy(cut.GetLines().GetOffsetsArray())[1:-1])

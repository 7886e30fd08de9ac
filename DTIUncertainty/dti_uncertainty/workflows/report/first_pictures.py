"""The first page's 3D picture and slices. They show the margins on which the headlines rest."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...display.colours import TUMOR_COLOUR, Colour, DistanceColours
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.geometry.surface import Surface
from ...model.plans.headline import Headline
from ...model.plans.results import ClosestPair
from . import slices, view3d
from .drawing import INK, bare_axes, draw_scale_bar, halo, new_figure
from .exhibit import Exhibit
from .raster import Camera, Canvas
from .slices import PLANES, Window
from .viewpoint import best_axes

MOST_IN_3D = 3
"""More tracts than these nearest would hide the tumor and each other."""

_CORE_FIBERS, _WHOLE_FIBERS, _SLICED_FIBERS = 40, 110, 300
_CONTEXT_MM = 45.0  # the 3D picture frames this much around the tumor


def surface_colours(risk_mm: float) -> DistanceColours:
    """Return the colours of the tumor's surface. The risk distance lies halfway along them."""
    return DistanceColours(far_mm=2 * risk_mm or 20.0)


def paler(colour: Colour) -> Colour:
    """Return the colour of a whole tract's fibers, whose core has ``colour``."""
    red, green, blue = (0.6 + 0.4 * part for part in colour)
    return red, green, blue


def drawn_lines(exhibit: Exhibit) -> list[tuple[int, Headline]]:
    """Return the tracts that can be drawn, with their rank from 1: the near ones, or else the nearest."""
    lines = exhibit.overview.near or exhibit.overview.headlines[:1]
    shown = ((rank, line, exhibit.tracts[line.number]) for rank, line in enumerate(lines, 1))
    return [(rank, line) for rank, line, tract in shown if tract.outline or tract.core or tract.whole]


def view_figure(exhibit: Exhibit, tumor: Surface) -> tuple[Figure, Camera]:
    """Return the tumor in 3D with the nearest tracts, and the camera that was chosen for it."""
    lines = drawn_lines(exhibit)[:MOST_IN_3D]
    camera, distances = _camera(exhibit, tumor, lines), exhibit.surface_distances_mm
    canvas, scale = Canvas(camera), surface_colours(exhibit.overview.risk_mm)
    canvas.add_surface(tumor, np.array(TUMOR_COLOUR) if distances is None else scale.of(distances))
    tracts = [exhibit.tracts[line.number] for _, line in lines]
    for tract in tracts:
        if tract.whole:
            canvas.add_fibers(
                tract.whole.thinned(_WHOLE_FIBERS // len(tracts)), np.array(paler(tract.colour))
            )
        if tract.core:
            canvas.add_fibers(
                tract.core.thinned(_CORE_FIBERS if tract.whole else 250), np.array(tract.colour)
            )
    canvas.shade_crevices()
    for tract in tracts:
        if tract.outline:
            canvas.add_veil(tract.outline, np.array(tract.colour), density=1 / len(tracts) ** 0.7)
    figure = view3d.framed_figure(canvas.image(), camera)
    axes, taken = figure.axes[0], [camera.project(tumor.vertices[:: len(tumor.vertices) // 200 + 1])[:, :2]]
    for path in exhibit.paths:
        _draw_path(axes, camera.project(path)[:, :2], INK, "white", "solid")
    for (rank, _), tract in zip(lines, tracts, strict=True):
        places = camera.project(_points_of(exhibit, lines, rank))[:, :2]
        places = places[((places > 170) & (places < [camera.width - 60, camera.height - 170])).all(axis=1)]
        if len(places):
            taken.append(_loneliest(places, np.vstack(taken))[None])
            _draw_rank(axes, taken[-1][0], rank, tract.colour, 19)
    return figure, camera


def slice_point(exhibit: Exhibit, tumor: Surface) -> np.ndarray:
    """Return the point through which the slices pass.

    It is where the nearest tract is nearest, or amid several contacts. The slice that would only graze the
    tumor there is moved to the tumor's middle.
    """
    centre, lines = tumor.vertices.mean(axis=0), [one for one in exhibit.overview.headlines if one.focus]
    if not lines:
        return np.asarray(centre)
    point = np.mean([np.array(one.focus) for one in lines if one.may_touch or one is lines[0]], axis=0)
    offsets = np.abs(point - centre) / np.maximum(np.ptp(tumor.vertices, axis=0) / 2, 1e-6)
    inwards = np.clip(centre - point, -0.75, 0.75)  # off the flat faces of a mask with thick slices
    return np.where(offsets > 0.75, centre, point + inwards)


def slice_figure(exhibit: Exhibit, tumor: Surface, plane: str, point: np.ndarray) -> Figure:
    """Return one of ``PLANES`` through a point, with each near tract's outline and its core's fibers."""
    low, high = tumor.vertices.min(axis=0), tumor.vertices.max(axis=0)
    lines = drawn_lines(exhibit)
    gap_mm = min((line.distance_mm or 0 for _, line in lines), default=0)
    width_mm = max(100.0, float((high - low).max()) + 2 * min(gap_mm, 60) + 36)
    window = Window.through(PLANES[plane], point, (low + high) / 2, width_mm)
    figure = new_figure(620, 620, "black")
    axes = bare_axes(figure)
    slices.draw_background(axes, window, exhibit.anatomy, exhibit.fa)
    _fill(axes, window, exhibit.tumor_voxels, TUMOR_COLOUR, 0.5)
    if exhibit.clear:
        _fill(axes, window, exhibit.clear[0], (1.0, 1.0, 1.0), 0.85)
    outline = slices.cut_surface(tumor, window)
    taken = [np.vstack([*outline, np.zeros((1, 2))])[::4]]
    for rank, line in reversed(lines):  # the nearest lies on top
        tract = exhibit.tracts[line.number]
        cuts = slices.cut_surface(tract.outline, window) if tract.outline else []
        if tract.core and not line.is_bound:  # any of these fibers may set the distance
            slices.draw_fibers(axes, window, tract.core, tract.colour)
        elif tract.core:
            slices.draw_fibers(
                axes, window, tract.core.thinned(_SLICED_FIBERS // len(lines) + 1), tract.colour
            )
        _draw_lines(axes, cuts, tract.colour, 1.5)
        places = np.vstack([np.empty((0, 2)), *cuts])[::3]
        if len(places := places[np.abs(places).max(axis=1) < 0.36 * width_mm]):
            taken.append(_loneliest(places, np.vstack(taken))[None])
            _draw_rank(axes, taken[-1][0], rank, tract.colour, 12.5)
    _draw_lines(axes, outline, TUMOR_COLOUR, 2.2)
    for path in exhibit.paths:
        _draw_path(axes, window.local(path)[:, :2], "white", "black", "dashed")
    slices.draw_sides(axes, window)
    draw_scale_bar(axes, width_mm, "white", "black")
    axes.set(xlim=(-width_mm / 2, width_mm / 2), ylim=(-width_mm / 2, width_mm / 2))
    return figure


def _points_of(exhibit: Exhibit, lines: Sequence[tuple[int, Headline]], rank: int) -> np.ndarray:
    """Return a few hundred points of the tract of that rank."""
    tract = exhibit.tracts[dict(lines)[rank].number]
    shape = tract.core or tract.whole or tract.outline
    assert shape is not None
    points = shape.points if isinstance(shape, Bundle) else shape.vertices
    return points[:: len(points) // 600 + 1]


def _camera(exhibit: Exhibit, tumor: Surface, lines: Sequence[tuple[int, Headline]]) -> Camera:
    centre = tumor.vertices.mean(axis=0)
    points = np.vstack([centre, *(_points_of(exhibit, lines, rank) for rank, _ in lines)])
    foci = [line.focus for _, line in lines if line.focus] or [tuple(np.add(centre, [0, 0, 1]))]
    axes = best_axes(ClosestPair(0, centre, np.mean(np.array(foci), axis=0)), tumor.vertices, points, True)
    away_mm = np.linalg.norm(points - centre, axis=1)
    reach_mm = max(np.ptp(tumor.vertices, axis=0).max() / 2, away_mm[1:].min(initial=0)) + _CONTEXT_MM
    reach_mm = max(reach_mm, np.sort(away_mm)[:2].max() + 20)
    framed = np.vstack([tumor.vertices, points[away_mm < reach_mm]]) @ axes.T
    low, high = framed.min(axis=0), framed.max(axis=0)
    size = view3d.WIDTH_PX, view3d.HEIGHT_PX
    return Camera(
        axes, (low + high) / 2 @ axes, 0.88 * float(np.min(size / np.maximum(high - low, 30)[:2])), *size
    )


def _loneliest(places: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Return the place that lies farthest from all that are taken."""
    return np.asarray(places[np.linalg.norm(places[:, None] - taken, axis=2).min(axis=1).argmax()])


def rank_ink(colour: Colour) -> str:
    """Return the colour in which a tract's number can be read on the tract's own."""
    return "black" if np.dot(colour, (0.3, 0.59, 0.11)) > 0.42 else "white"


def _draw_rank(axes: Axes, place: np.ndarray, rank: int, colour: Colour, size: float) -> None:
    disc = {"boxstyle": "circle,pad=0.15", "facecolor": colour, "edgecolor": "black", "linewidth": 0.7}
    axes.text(
        place[0], place[1], str(rank), size=size, weight="bold", color=rank_ink(colour),
        ha="center", va="center", bbox=disc, zorder=7,
    )  # fmt: skip


def _draw_lines(axes: Axes, lines: Sequence[np.ndarray], colour: Colour, width: float) -> None:
    if lines:
        x, y = np.vstack([part for line in lines for part in (line, [[np.nan, np.nan]])]).T
        axes.plot(x, y, color=colour, linewidth=width, path_effects=halo("black", width + 1), zorder=3)


def _draw_path(axes: Axes, ends: np.ndarray, colour: str, casing: str, line: str) -> None:
    axes.plot(*ends.T, color=colour, linewidth=2, linestyle=line, path_effects=halo(casing, 3.5), zorder=5)
    axes.plot(*ends[1], "o", markersize=6, markerfacecolor=colour, markeredgecolor=casing, zorder=5)


def _fill(axes: Axes, window: Window, mask: Volume | None, colour: Colour, opacity: float) -> None:
    if mask and (values := window.sample(Volume(mask.data.astype(np.float32), mask.grid))).max() > 0.5:
        places = window.positions()
        axes.contourf(places, places, values, [0.5, 2], colors=[colour], alpha=opacity, zorder=1.5)

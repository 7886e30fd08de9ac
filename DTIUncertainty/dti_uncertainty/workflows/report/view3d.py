"""The 3D picture: the tumor coloured by distance, the fibers, the margin and the closest pair."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ...display.colours import OUTER_COLOUR, TUMOR_COLOUR, distance_scale
from ...measure.isosurface import margin_at
from ...model.geometry.surface import Surface
from ...model.plans.results import ClosestPair
from ...model.plans.wording import millimetres
from ...model.tracking.settings import Settings
from .drawing import INK, MUTED, bare_axes, draw_scale_bar, fill_with_picture, halo, new_figure, side_letter
from .raster import Camera, Canvas
from .subject import Subject
from .viewpoint import best_axes

WIDTH_PX, HEIGHT_PX = 940, 900
_MOST_FIBERS = 250
_CONTEXT_MM = 60.0  # the picture frames this much of the tract around the closest pair


def distance_colours() -> np.ndarray:
    """(n, 3) RGB, from contact to ``colour_range_mm``."""
    return distance_scale(count=33)


def colour_range_mm(settings: Settings) -> float:
    """The distance at which the colours end. The risk distance lies halfway."""
    return 2 * settings.risk_distance or 20.0


def view_figure(subject: Subject) -> tuple[Figure, Camera]:
    """The picture, and the camera that was chosen for it."""
    fibers, margin = subject.drawn_fibers(_MOST_FIBERS), _margin(subject)
    camera = _camera(subject, fibers.points if fibers or margin is None else margin.vertices)
    canvas = Canvas(camera)
    canvas.add_surface(subject.plan.tumor.surface, _tumor_colours(subject))
    canvas.add_fibers(fibers, np.array(subject.colour))
    canvas.shade_crevices()
    if (bound := subject.result.bound) and bound.margin:
        canvas.add_veil(bound.margin.surface, np.array(OUTER_COLOUR))
    elif margin:
        canvas.add_veil(margin, np.array(subject.colour))
    figure = framed_figure(canvas.image(), camera)
    _draw_pair(figure.axes[0], camera, subject.pair)
    return figure, camera


def framed_figure(image: np.ndarray, camera: Camera) -> Figure:
    """A picture from ``view_figure``'s camera, with a compass and a scale bar."""
    figure = new_figure(WIDTH_PX, HEIGHT_PX)
    axes = bare_axes(figure)
    fill_with_picture(axes, image)
    axes.set(xlim=(-0.5, WIDTH_PX - 0.5), ylim=(HEIGHT_PX - 0.5, -0.5))
    _draw_compass(axes, camera)
    draw_scale_bar(axes, WIDTH_PX / camera.pixels_per_mm, INK, "white")
    return figure


def _margin(subject: Subject) -> Surface | None:
    shares = subject.result.reproducibility_map
    if not shares and subject.result.boundary:
        return subject.result.boundary.surface
    margin = margin_at(shares, subject.plan.settings.margin_level) if shares else None
    return margin.surface if margin else None


def _camera(subject: Subject, tract_points: np.ndarray) -> Camera:
    pair, tumor_points = subject.pair, subject.plan.tumor.surface.vertices
    axes = best_axes(pair, tumor_points, tract_points)
    near = tract_points[np.linalg.norm(tract_points - pair.tract_point, axis=1) < _CONTEXT_MM]
    framed = np.vstack([tumor_points, near, pair.tract_point]) @ axes.T
    low, high = framed.min(axis=0), framed.max(axis=0)
    scale = 0.86 * float(np.min([WIDTH_PX, HEIGHT_PX] / np.maximum(high - low, 30)[:2]))
    return Camera(axes, (low + high) / 2 @ axes, scale, WIDTH_PX, HEIGHT_PX)


def _tumor_colours(subject: Subject) -> np.ndarray:
    distances = subject.result.surface_distances_mm
    if distances is None:
        return np.array(TUMOR_COLOUR)
    colours = distance_colours()
    stops = np.linspace(0, colour_range_mm(subject.plan.settings), len(colours))
    return np.stack([np.interp(distances, stops, channel) for channel in colours.T], axis=1)


def _draw_pair(axes: Axes, camera: Camera, pair: ClosestPair) -> None:
    ends = camera.project(np.stack([pair.tumor_point, pair.tract_point]))[:, :2]
    axes.plot(*ends.T, color=INK, linewidth=1.8, path_effects=halo("white", 3.6))
    axes.plot(*ends.T, "o", markersize=5.5, markerfacecolor="white", markeredgecolor=INK)
    x, y = ends.mean(axis=0)
    side = 1 if ends[0, 0] > ends[1, 0] else -1
    axes.annotate(
        millimetres(pair.distance_mm) if pair.distance_mm else "contact",
        (x, y),
        (np.clip(x + 130 * side, 100, WIDTH_PX - 100), np.clip(y + 190, 40, HEIGHT_PX - 110)),
        ha="center",
        color=INK,
        size=13,
        weight="bold",
        bbox={"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": INK, "linewidth": 0.8},
        arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 3},
    )


def _draw_compass(axes: Axes, camera: Camera) -> None:
    """The patient's axes, without one that points at the viewer or would hide another."""
    origin = np.array([100, HEIGHT_PX - 100])
    axes.add_patch(Circle(tuple(origin), 92, facecolor="white", alpha=0.85, linewidth=0))
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": 12, "weight": "bold", "color": INK}
    lengths = np.linalg.norm(camera.axes[:2], axis=0)
    order = np.argsort(-lengths)
    bearings = (camera.axes[:2] / np.maximum(lengths, 1e-9)).T[order]
    crowded = lengths.min() < 0.45 or np.abs(bearings[:2] @ bearings[2]).max() > 0.94
    shown = np.eye(3)[order[:2] if crowded else order]
    for direction in np.vstack([shown, -shown]):
        on_screen = camera.axes[:2] @ direction * [1, -1]
        tip = origin + 52 * on_screen
        axes.plot(*np.stack([origin, tip]).T, color=MUTED, linewidth=1.2, path_effects=halo("white", 2))
        x, y = tip + 20 * on_screen / np.linalg.norm(on_screen)
        axes.text(x, y, side_letter(direction), path_effects=halo("white"), **style)

"""What the 3D pictures share: their size, a camera, the compass and the scale bar."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ...model.tracking.settings import Settings
from .drawing import INK, MUTED, bare_axes, draw_scale_bar, fill_with_picture, halo, new_figure, side_letter
from .raster import Camera
from .subject import Subject
from .viewpoint import best_axes

WIDTH_PX, HEIGHT_PX = 940, 900
_MOST_FIBERS = 250
_CONTEXT_MM = 60.0  # the picture frames this much of the tract around the closest pair


def colour_range_mm(settings: Settings) -> float:
    """The distance at which the colours end. The risk distance lies halfway."""
    return 2 * settings.risk_distance or 20.0


def framed_figure(image: np.ndarray, camera: Camera) -> Figure:
    """A camera's picture, with a compass and a scale bar."""
    figure = new_figure(WIDTH_PX, HEIGHT_PX)
    axes = bare_axes(figure)
    fill_with_picture(axes, image)
    axes.set(xlim=(-0.5, WIDTH_PX - 0.5), ylim=(HEIGHT_PX - 0.5, -0.5))
    _draw_compass(axes, camera)
    draw_scale_bar(axes, WIDTH_PX / camera.pixels_per_mm, INK, "white")
    return figure


def camera_for(subject: Subject) -> Camera:
    """Return a camera that shows the gap between the tumor and the subject's fibers."""
    pair, tumor_points = subject.pair, subject.plan.tumor.surface.vertices
    tract_points = np.vstack([subject.drawn_fibers(_MOST_FIBERS).points, pair.tract_point])
    axes = best_axes(pair, tumor_points, tract_points)
    near = tract_points[np.linalg.norm(tract_points - pair.tract_point, axis=1) < _CONTEXT_MM]
    framed = np.vstack([tumor_points, near, pair.tract_point]) @ axes.T
    low, high = framed.min(axis=0), framed.max(axis=0)
    scale = 0.86 * float(np.min([WIDTH_PX, HEIGHT_PX] / np.maximum(high - low, 30)[:2]))
    return Camera(axes, (low + high) / 2 @ axes, scale, WIDTH_PX, HEIGHT_PX)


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

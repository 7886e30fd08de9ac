"""Axial, coronal and sagittal slices, resampled in patient space, in radiological convention."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy import ndimage

from ...display.colours import BOUNDARY_COLOUR, OUTER_COLOUR, STOP_COLOUR, TUMOR_COLOUR
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.geometry.surface import Surface, Tumor
from ...model.plans.results import Bound, ClosestPair, ScanSummary, lowest_value_at
from .drawing import bare_axes, draw_scale_bar, fill_with_picture, halo, new_figure, side_letter
from .raster import Camera, Canvas
from .subject import Subject

SLAB_MM = 2.0
"""Fibers are drawn where they pass within half of this on either side of the slice."""

PLANES = {
    "Axial": np.array([[-1.0, 0, 0], [0, 1, 0]]),
    "Coronal": np.array([[-1.0, 0, 0], [0, 0, 1]]),
    "Sagittal": np.array([[0, -1.0, 0], [0, 0, 1]]),
}
"""The RAS directions of each picture's right and top."""

_SAMPLES = 300
_LEAST_WIDTH_MM = 100.0


@dataclass(frozen=True, eq=False)
class Window:
    """A square of patient space. The rows of ``axes`` are its right and top in RAS."""

    axes: np.ndarray
    centre: np.ndarray
    width_mm: float

    @classmethod
    def through(cls, axes: np.ndarray, point: np.ndarray, middle: np.ndarray, width_mm: float) -> "Window":
        """The window in the plane through ``point`` that is centred opposite ``middle``."""
        return cls(axes, point + (middle - point) @ axes.T @ axes, width_mm)

    def local(self, points: np.ndarray) -> np.ndarray:
        """(..., 3) RAS points as millimetres right of, above and out of the window's centre."""
        return np.asarray((points - self.centre) @ np.vstack([self.axes, np.cross(*self.axes)]).T)

    def positions(self, samples: int = _SAMPLES) -> np.ndarray:
        """The centres of the pixels along either edge, in mm."""
        return ((np.arange(samples) + 0.5) / samples - 0.5) * self.width_mm

    def sample(self, volume: Volume, samples: int = _SAMPLES) -> np.ndarray:
        """Trilinear values, indexed [upwards, rightwards], and 0 outside the volume."""
        offsets = self.positions(samples)[:, None]
        rightwards, upwards = (volume.grid.to_index(self.centre + offsets * axis).T for axis in self.axes)
        i, j, k = rightwards[:, None] + (upwards - volume.grid.to_index(self.centre[None]).T)[..., None]
        size = volume.grid.shape
        near = (i > -1) & (j > -1) & (k > -1) & (i < size[0]) & (j < size[1]) & (k < size[2])
        values = np.zeros(near.shape, np.float32)
        values[near] = ndimage.map_coordinates(
            volume.data, [i[near], j[near], k[near]], np.float32, order=1, mode="grid-constant"
        )
        return np.nan_to_num(values)


def position_text(plane: str, point: np.ndarray) -> str:
    """Where the plane through a point lies, such as 'S 31.0 mm'."""
    normal = np.abs(np.cross(*PLANES[plane]))
    offset = float(point @ normal)
    return f"{side_letter(normal if offset >= 0 else -normal)} {abs(offset):.1f} mm"


def slice_figure(subject: Subject, plane: str) -> Figure:
    """One of ``PLANES``, through the tract's end of the closest pair."""
    window = _window(subject, PLANES[plane])
    figure = new_figure(620, 620, "black")
    axes = bare_axes(figure)
    if scan := subject.plan.scan:
        alignment = subject.plan.alignment
        draw_background(axes, window, alignment.volume if alignment else None, scan.fa)
        _draw_locator(bare_axes(figure, (0.015, 0.015, 0.24, 0.24)), window, scan)
    draw_fibers(axes, window, subject.fibers, subject.colour)
    if shares := subject.result.reproducibility_map:
        level = lowest_value_at(subject.plan.settings.margin_level)
        paler = tuple((2 + part) / 3 for part in subject.colour)
        _draw_outline(
            axes, window, window.sample(shares), level, colors=[paler], linestyles="dashed", linewidths=1.2
        )
    if boundary := subject.result.boundary:
        _draw_mask(axes, window, boundary.mask, colors=[BOUNDARY_COLOUR], linewidths=1.0)
    if bound := subject.result.bound:
        _draw_bound(axes, window, bound)
    if wide := subject.result.widened.get("outer_margin") or subject.result.widened.get("margin"):
        _draw_mask(axes, window, wide.mask, colors=[OUTER_COLOUR], linewidths=1.4, linestyles="dotted")
    _draw_tumor(axes, window, subject.plan.tumor)
    _draw_pair(axes, window, subject.pair)
    draw_sides(axes, window)
    draw_scale_bar(axes, window.width_mm, "white", "black")
    half = window.width_mm / 2
    axes.set(xlim=(-half, half), ylim=(-half, half))
    return figure


def _window(subject: Subject, axes: np.ndarray) -> Window:
    """Holds the whole tumor and the closest pair, at one scale for all planes."""
    pair = subject.pair
    points = np.vstack([subject.plan.tumor.surface.vertices, pair.tract_point - 22, pair.tract_point + 22])
    low, high = points.min(axis=0), points.max(axis=0)
    width = max(_LEAST_WIDTH_MM, 1.2 * float((high - low).max()))
    return Window.through(axes, pair.tract_point, (low + high) / 2, width)


def _white(values: np.ndarray) -> float:
    return float(np.percentile(values, 99)) or 1.0


def _draw_image(axes: Axes, values: np.ndarray, white: float) -> None:
    grey = (np.clip(values / white, 0, 1) * 255).astype(np.uint8)
    fill_with_picture(axes, np.dstack([grey[::-1]] * 3))


def draw_background(axes: Axes, window: Window, anatomy: Volume | None, fa: Volume | None) -> None:
    """Fill the axes with the anatomy, or else with FA if there is any."""
    if anatomy:
        values = window.sample(anatomy)
        _draw_image(axes, values - values.min(), 1.3 * _white(values - values.min()))
    elif fa:
        _draw_image(axes, window.sample(fa), 1.1)


def _draw_locator(axes: Axes, window: Window, scan: ScanSummary) -> None:
    """The whole baseline slice, with a frame around the part that is enlarged."""
    low, high = scan.mask.cropped().grid.bounds()
    whole = Window.through(window.axes, window.centre, (low + high) / 2, 1.08 * float((high - low).max()))
    values = whole.sample(scan.baseline, 150)
    _draw_image(axes, values, 1.2 * _white(values))
    x, y, _ = whole.local(window.centre) - window.width_mm / 2
    axes.add_patch(Rectangle((x, y), window.width_mm, window.width_mm, fill=False, color="white", lw=0.7))
    half = whole.width_mm / 2
    axes.set(xlim=(-half, half), ylim=(-half, half))


def _draw_tumor(axes: Axes, window: Window, tumor: Tumor) -> None:
    """Its outline or, dotted, its silhouette if the slice misses it."""
    values, line = window.sample(tumor.occupancy), "solid"
    if values.max() <= 0.5:
        frame = np.vstack([window.axes, np.cross(*window.axes)])
        canvas = Canvas(Camera(frame, window.centre, _SAMPLES / window.width_mm, _SAMPLES, _SAMPLES))
        canvas.add_surface(tumor.surface, np.array(TUMOR_COLOUR))
        values, line = ndimage.uniform_filter(canvas.covered()[::-1].astype(float)), "dotted"
    style = {"colors": [TUMOR_COLOUR], "linewidths": 1.6, "linestyles": line}
    _draw_outline(axes, window, values, 0.5, cased=True, **style)


def _draw_bound(axes: Axes, window: Window, bound: Bound) -> None:
    if bound.margin:
        _draw_mask(axes, window, bound.margin.mask, cased=True, colors=[OUTER_COLOUR], linewidths=1.4)
    if bound.stops is not None:
        local = window.local(bound.stops)
        near = local[np.abs(local[:, 2]) <= SLAB_MM]
        x, y = near[:: 1 + len(near) // 150, :2].T
        axes.plot(x, y, "x", color=STOP_COLOUR, ms=3.5, mew=0.8, zorder=4, path_effects=halo("black", 1.8))


def _draw_mask(axes: Axes, window: Window, mask: Volume, **style: Any) -> None:
    values = window.sample(Volume(mask.data.astype(np.float32), mask.grid))
    _draw_outline(axes, window, ndimage.gaussian_filter(values, 1), 0.5, **style)


def _draw_outline(
    axes: Axes, window: Window, values: np.ndarray, level: float, cased: bool = False, **style: Any
) -> None:
    """A line that colour-blind readers see as dark as the scan's grey must be ``cased`` in black."""
    if values.min() < level < values.max():
        lines = axes.contour(window.positions(), window.positions(), values, [level], zorder=3, **style)
        if cased:
            lines.set_path_effects(halo("black", style["linewidths"] + 0.9))


def slab_segments(window: Window, fibers: Bundle) -> np.ndarray:
    """(n, 2, 2): the fibers' segments, cut to the slab, in the window's millimetres."""
    points, starts, half = window.local(fibers.points), fibers.segment_starts(), SLAB_MM / 2
    first, last = points[starts], points[starts + 1]
    near = (np.minimum(first[:, 2], last[:, 2]) <= half) & (np.maximum(first[:, 2], last[:, 2]) >= -half)
    first, steps = first[near], (last - first)[near]
    rise = np.where(steps[:, 2:] == 0, 1e-12, steps[:, 2:])
    shares = np.clip((np.array([-half, half]) - first[:, 2:]) / rise, 0, 1)
    return np.asarray(first[:, None, :2] + shares[..., None] * steps[:, None, :2])


def draw_fibers(axes: Axes, window: Window, fibers: Bundle, colour: tuple[float, ...]) -> None:
    """Draw the fibers where they pass through the slab."""
    segments = slab_segments(window, fibers)
    segments[:, 1] += 0.01  # a fiber square to the slice would have no length, and leave no dot
    path = np.concatenate([segments, np.full((len(segments), 1, 2), np.nan)], axis=1)
    for start in range(0, len(path), 5000):  # Agg limits the size of one path
        x, y = path[start : start + 5000].reshape(-1, 2).T
        axes.plot(x, y, color=colour, linewidth=0.9, solid_capstyle="round", snap=False)


def _draw_pair(axes: Axes, window: Window, pair: ClosestPair) -> None:
    ends = window.local(np.stack([pair.tumor_point, pair.tract_point]))
    axes.plot(ends[:, 0], ends[:, 1], color="white", linewidth=1.3, path_effects=halo("black"), zorder=4)
    for x, y, depth in ends:
        face, edge = ("white", "black") if abs(depth) <= SLAB_MM / 2 else ("black", "white")
        axes.plot(x, y, "o", markersize=5, markerfacecolor=face, markeredgecolor=edge, zorder=5)


def draw_sides(axes: Axes, window: Window) -> None:
    """Letter each edge with the patient's side."""
    for direction in np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
        x, y = 0.455 * window.width_mm * direction
        letter = side_letter(direction @ window.axes)
        style: dict[str, Any] = {"color": "white", "size": 13, "weight": "bold", "zorder": 6}
        axes.text(x, y, letter, ha="center", va="center", path_effects=halo("black"), **style)


def cut_surface(surface: Surface, window: Window) -> list[np.ndarray]:
    """The (n, 2) lines along which the window's plane cuts a surface."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkPlane
    from vtkmodules.vtkFiltersCore import vtkCutter, vtkStripper

    from ...measure.polydata import surface_to_polydata

    points = window.local(surface.vertices)
    above = (points[:, 2] > 1e-3)[surface.triangles].sum(axis=1)
    used, corners = np.unique(surface.triangles[above % 3 > 0], return_inverse=True)
    if not len(used):
        return []
    plane, cutter, joiner = vtkPlane(), vtkCutter(), vtkStripper()
    plane.SetOrigin(0, 0, 1e-3)  # off the vertices, which often lie in the plane itself
    cutter.SetCutFunction(plane)
    cutter.SetInputData(surface_to_polydata(Surface(points[used], corners.reshape(-1, 3))))
    joiner.SetInputConnection(cutter.GetOutputPort())
    joiner.JoinContiguousSegmentsOn()
    joiner.Update()
    if not (cut := joiner.GetOutput()).GetNumberOfLines():
        return []
    points = vtk_to_numpy(cut.GetPoints().GetData())[vtk_to_numpy(cut.GetLines().GetConnectivityArray()), :2]
    return np.split(points, vtk_to_numpy(cut.GetLines().GetOffsetsArray())[1:-1])

"""The distance to a bundle's fibers on a fine grid, from which the simpler boundaries are drawn."""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ..jit import kernel
from ..threads import Runner, chunks
from .tube_field import VOXEL_MM

SKIN_MM = 0.75
"""Every boundary holds the fibers with this much around them. At over half a voxel's diagonal, no fiber
can slip between the voxels' centres and so outside the surface."""

_EXACT_MM = SKIN_MM + VOXEL_MM
_SMOOTHING_MM = 0.75


@kernel
def _draw_steps(starts: np.ndarray, ends: np.ndarray, squares: np.ndarray, feet: np.ndarray) -> None:
    """Lower each voxel's squared distance to that of a nearer step, and note where. All is in voxels."""
    reach = _EXACT_MM / VOXEL_MM
    for n in range(len(starts)):
        x, y, z = starts[n, 0], starts[n, 1], starts[n, 2]
        u, v, w = ends[n, 0] - x, ends[n, 1] - y, ends[n, 2] - z
        scale = 1 / (u * u + v * v + w * w + 1e-12)
        for i in range(math.ceil(x + min(u, 0) - reach), int(x + max(u, 0) + reach) + 1):
            for j in range(math.ceil(y + min(v, 0) - reach), int(y + max(v, 0) + reach) + 1):
                for k in range(math.ceil(z + min(w, 0) - reach), int(z + max(w, 0) + reach) + 1):
                    t = min(max(((i - x) * u + (j - y) * v + (k - z) * w) * scale, 0.0), 1.0)
                    a, b, c = x + t * u, y + t * v, z + t * w
                    square = (a - i) ** 2 + (b - j) ** 2 + (c - k) ** 2
                    if square < squares[i, j, k] and square <= reach * reach:
                        squares[i, j, k] = square
                        feet[i, j, k, 0], feet[i, j, k, 1], feet[i, j, k, 2] = a, b, c


class FiberField:
    """The distance to every fiber, on a grid with room for a boundary up to ``reach_mm`` from them."""

    def __init__(self, fibers: Bundle, reach_mm: float, runner: Runner) -> None:
        points, room = fibers.points, reach_mm + 2 * _EXACT_MM
        self.grid = grid = Grid.covering(points.min(axis=0) - room, points.max(axis=0) + room, VOXEL_MM)
        squares, feet = np.full(grid.shape, np.inf, np.float32), np.zeros((*grid.shape, 3), np.float32)
        following = np.arange(len(points))
        following[fibers.segment_starts()] += 1

        def draw(part: slice) -> None:
            _draw_steps(grid.to_index(points[part]), grid.to_index(points[following[part]]), squares, feet)

        Runner(1, runner.progress).each("Drawing the fibers", draw, chunks(len(points), 100_000))
        self._near_mm = np.sqrt(squares) * np.float32(VOXEL_MM)
        self._feet = feet[np.isfinite(squares)]

    @cached_property
    def voxels(self) -> np.ndarray:
        """Flags the voxels that the fibers run through."""
        return np.asarray(self._near_mm <= VOXEL_MM * np.sqrt(0.75) + 1e-4)

    def around(self, margin_mm: float) -> Volume:
        """An occupancy whose level 0.5 lies this far from the fibers."""
        distances = ndimage.distance_transform_edt(~self.voxels, sampling=VOXEL_MM)
        shell = np.abs(distances - margin_mm) <= 2 * VOXEL_MM
        tree = KDTree(self._feet, leafsize=64, balanced_tree=False)
        distances[shell] = tree.query(np.argwhere(shell))[0] * VOXEL_MM
        return Volume(ramp(margin_mm - distances), self.grid)

    def smoothed(self, filled: np.ndarray) -> Volume:
        """The occupancy of the filled voxels after smoothing, with the fibers put back where it cut them."""
        smooth = ndimage.gaussian_filter(filled.astype(np.float32), _SMOOTHING_MM / VOXEL_MM)
        return Volume(np.maximum(smooth, ramp(SKIN_MM - self._near_mm)), self.grid)


def ramp(depth_mm: np.ndarray) -> np.ndarray:
    """An occupancy from the depth under a surface. It is linear for a voxel to either side."""
    return np.asarray(np.clip(0.5 + depth_mm / (2 * VOXEL_MM), 0, 1), np.float32)

"""What distances need of a map alone. It is kept while the map lives, so a tumor edit does not repeat it.

A map's voxels must not be changed in place once it has been measured.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.geometry.region import Mask
from ..model.plans.results import lowest_value_at
from .samples import Clusters, voxel_centres, voxel_offsets

COARSE_CLUSTER_MM = 8.0


class RankedVoxels:
    """The (n, 3) RAS ``points`` of a map's filled voxels, their descending ``values``, and ``clusters``."""

    def __init__(self, volume: Volume) -> None:
        filled = volume.data >= lowest_value_at(0)
        if filled.ndim != 3 or not filled.any():
            raise InputError("The tract's map is not a 3D image with a value above 0. Choose another map.")
        values = volume.data[filled].astype(np.float64)
        order = np.argsort(-values)
        self.points, self.values = voxel_centres(volume.grid, filled).take(order, axis=0), values[order]
        self.clusters = Clusters(self.points, COARSE_CLUSTER_MM)


class ReachedVoxels:
    """The ``mask`` of some flagged voxels, and the (n, 3) RAS ``samples`` that can be nearest to outside."""

    def __init__(self, reached: Volume) -> None:
        self.mask = Mask(reached)
        grid = self.mask.volume.grid
        centres = voxel_centres(grid, _rim(self.mask.volume))
        self.samples = (centres[:, None] + voxel_offsets(grid)).reshape(-1, 3)


_ranked: WeakKeyDictionary[Volume, RankedVoxels] = WeakKeyDictionary()
_reached: WeakKeyDictionary[Volume, tuple[float, ReachedVoxels | None]] = WeakKeyDictionary()


def ranked_voxels(volume: Volume) -> RankedVoxels:
    """Return the map's filled voxels by descending value. An empty map raises InputError."""
    if volume not in _ranked:
        _ranked[volume] = RankedVoxels(volume)
    return _ranked[volume]


def reached_voxels(volume: Volume, level: float) -> ReachedVoxels | None:
    """Return the voxels that reach the level, or None if none does. Only the latest level is kept."""
    kept = _reached.get(volume)
    if kept is None or kept[0] != level:
        reached = volume.data >= lowest_value_at(level)
        voxels = ReachedVoxels(Volume(reached, volume.grid)) if reached.any() else None
        kept = _reached[volume] = level, voxels
    return kept[1]


def _rim(mask: Volume) -> np.ndarray:
    """The voxels that can be nearest to a point outside: with square axes, those with a free face."""
    axes = mask.grid.affine[:3, :3] / mask.grid.spacing
    if not np.allclose(axes.T @ axes, np.eye(3), atol=1e-4):
        return mask.data
    padded = np.pad(mask.data, 1)
    buried = np.logical_and.reduce([np.roll(padded, step, axis) for step in (-1, 1) for axis in range(3)])
    return np.asarray(mask.data & ~buried[1:-1, 1:-1, 1:-1])

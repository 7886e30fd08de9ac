"""Grids to scan on, and the samples inside their voxels that give partial volume."""

import numpy as np
from numpy.typing import ArrayLike

from ...model.geometry.grid import Grid

TILT_AXIS = np.array([3.0, 2.0, 6.0]) / 7
_SAMPLE_MM = 0.7


def box_grid(
    centre: ArrayLike,
    size_mm: ArrayLike,
    voxel_mm: ArrayLike,
    rotation: ArrayLike | None = None,
    left_handed: bool = False,
) -> Grid:
    """A box whose axes are the columns of ``rotation`` (3 x 3). Sizes are one number, or one per axis."""
    spacing = np.broadcast_to(np.asarray(voxel_mm, dtype=float), 3)
    shape = np.ceil(np.asarray(size_mm) / spacing).astype(int)
    affine = np.eye(4)
    affine[:3, :3] = (np.eye(3) if rotation is None else np.asarray(rotation)) * spacing
    affine[:3, 0] *= -1 if left_handed else 1
    affine[:3, 3] = np.asarray(centre) - affine[:3, :3] @ (shape - 1) / 2
    return Grid(tuple(shape), affine)


def voxel_samples(grid: Grid) -> tuple[np.ndarray, float]:
    """(n, 3) RAS offsets that fill a voxel evenly around its centre, and their spacing in mm."""
    counts = np.maximum(np.ceil(grid.spacing / _SAMPLE_MM), 2).astype(int)
    indices = (np.indices(tuple(counts)).reshape(3, -1).T + 0.5) / counts - 0.5
    return indices @ grid.affine[:3, :3].T, float(np.mean(grid.spacing / counts))


def ramp(depth_mm: np.ndarray, width_mm: float) -> np.ndarray:
    """The share of a cell of this width that is inside, when its centre lies so deep."""
    return np.asarray(np.clip(0.5 + depth_mm / width_mm, 0, 1), dtype=np.float32)

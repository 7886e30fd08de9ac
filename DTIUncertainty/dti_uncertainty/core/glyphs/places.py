"""Which voxels get a glyph."""

from typing import NamedTuple

import numpy as np

from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Region
from ...model.styles.glyphs import Plane


class Places(NamedTuple):
    """The voxels with a glyph, ``gap_mm`` or more apart. ``wanted`` is their number before thinning."""

    voxels: np.ndarray
    centres: np.ndarray
    gap_mm: float
    wanted: int


def glyph_places(
    allowed: Volume, region: Region | None, plane: Plane | None, spacing_mm: float, most: int
) -> Places:
    """The ``allowed`` voxels in the region and on the plane, on the finest lattice with at most ``most``."""
    grid = allowed.grid
    if plane is None:
        voxels, axes = np.argwhere(allowed.data), [0, 1, 2]
        centres = grid.to_ras(voxels)
    else:
        voxels, centres, axes = _on_plane(grid, plane)
    keep = allowed.data[*voxels.T] & (True if region is None else region.contains(centres))
    voxels, centres, sizes = voxels[keep], centres[keep], grid.spacing[axes]
    if not len(voxels):
        return Places(voxels, centres, float(sizes.min()), 0)
    # The lattice passes through one of the voxels, so that it cannot miss a thin region.
    offsets = voxels[:, axes] - voxels[np.abs(voxels - grid.shape // np.array(2)).sum(axis=1).argmin(), axes]
    wanted = 0
    while True:
        steps = np.maximum(np.floor(spacing_mm / sizes + 0.5), 1).astype(int)
        keep = ~(offsets % steps).any(axis=1)
        wanted = wanted or int(keep.sum())
        if keep.sum() <= most:
            return Places(voxels[keep], centres[keep], float((steps * sizes).min()), wanted)
        spacing_mm = ((steps + 1) * sizes).min()


def _on_plane(grid: Grid, plane: Plane) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Where the columns of voxels along the steepest axis meet the plane, and the two other axes."""
    slopes = np.array(plane.normal) @ grid.affine[:3, :3]
    steepest = int(np.argmax(np.abs(slopes) / grid.spacing))
    axes = [axis for axis in range(3) if axis != steepest]
    places = np.zeros((grid.shape[axes[0]] * grid.shape[axes[1]], 3))
    places[:, axes] = np.indices([grid.shape[axis] for axis in axes]).reshape(2, -1).T
    places[:, steepest] = (grid.to_index(plane.point) - places) @ slopes / slopes[steepest]
    nearest, centres = np.floor(places + 0.5 + 1e-6), grid.to_ras(places)
    keep = (nearest[:, steepest] >= 0) & (nearest[:, steepest] < grid.shape[steepest])
    for side in map(np.array, plane.window):
        keep &= np.abs((centres - plane.point) @ side) <= side @ side
    return nearest[keep].astype(int), centres[keep], axes

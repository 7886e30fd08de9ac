"""Closed surfaces as the voxels of any grid."""

import itertools

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Surface
from ..model.limits import MAX_MAP_VOXELS
from .meshes import enclosed_voxels

_NUDGE = np.array([1.3e-4, 1.7e-4, 1.1e-4])  # voxels; keeps a mask's own vertices off the scan lines


def block_around(points: np.ndarray, lattice: Grid) -> Grid:
    """The block of a grid, continued past its edges, that holds (n, 3) RAS points with a voxel to spare."""
    index = lattice.to_index(points)
    low, high = np.floor(index.min(axis=0)) - 1, np.ceil(index.max(axis=0)) + 1
    if not np.prod(high - low + 1) <= MAX_MAP_VOXELS:
        raise InputError(
            f"The structures span more than {MAX_MAP_VOXELS:,} voxels of the image. Use a coarser image."
        )
    return lattice.part(low, high - low + 1)


def centre_voxels(surface: Surface, lattice: Grid, around: np.ndarray | None = None) -> Volume:
    """The voxels whose centres are inside, on the block ``around`` (n, 3) points or else the surface."""
    block = block_around(surface.vertices if around is None else around, lattice)
    return Volume(enclosed_voxels(surface, block.part(_NUDGE, block.shape)).data, block)


def covering_voxels(surface: Surface, lattice: Grid) -> Volume:
    """The voxels of which any part is inside, so that nothing is lost however coarse they are."""
    covered = centre_voxels(surface, lattice)
    flags, corners = covered.data, covered.grid.to_index(surface.vertices)[surface.triangles]
    cells = np.rint(corners).astype(np.int64)
    flags[*cells.reshape(-1, 3).T] = True
    first, span = cells.min(axis=1), np.ptp(cells, axis=1)
    for offset in itertools.product(*map(range, span.max(axis=0) + 1)):
        rows = np.flatnonzero(
            (span[:, 0] >= offset[0]) & (span[:, 1] >= offset[1]) & (span[:, 2] >= offset[2])
        )
        rows = rows[~flags[*(first[rows] + offset).T]]
        voxels = first[rows] + offset
        flags[*voxels[_meet_cube(corners[rows] - voxels[:, None])].T] = True
    return covered


def placed(mask: Volume, grid: Grid) -> np.ndarray:
    """A block of the same lattice as flags on ``grid``. What lies outside is cut off."""
    start = np.rint(grid.to_index(mask.grid.affine[:3, 3])).astype(int)
    low, high = np.maximum(start, 0), np.minimum(start + mask.grid.shape, grid.shape)
    flags = np.zeros(grid.shape, bool, order="F")
    if (low < high).all():
        flags[*map(slice, low, high)] = mask.data[*map(slice, low - start, high - start)]
    return flags


def _meet_cube(triangles: np.ndarray) -> np.ndarray:
    """Whether no axis separates each (3, 3) triangle from the unit cube about 0, whose own axes do not."""
    edges = triangles - np.roll(triangles, 1, axis=1)
    normals = np.cross(edges[:, :1], edges[:, 1:2])
    axes = np.concatenate([normals, *(np.cross(edges, side) for side in np.eye(3))], axis=1)
    a, b, c = (np.einsum("nak,nk->na", axes, triangles[:, corner]) for corner in range(3))
    reach = np.abs(axes).sum(axis=2) / 2
    apart = (np.minimum(np.minimum(a, b), c) > reach) | (np.maximum(np.maximum(a, b), c) < -reach)
    return np.asarray(~apart.any(axis=1))

"""Flood fill from voxel to voxel, across faces."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ...model.geometry.grid import Grid, Volume


def in_plane(grid: Grid, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """[i, j, k] booleans: the voxels that a RAS plane cuts. They connect by faces however it is tilted."""
    slopes = normal @ grid.affine[:3, :3]
    slopes /= np.abs(slopes).sum()
    origin = grid.to_index(point)
    i, j, k = (
        (axis - at) * s
        for axis, at, s in zip(np.indices(grid.shape, sparse=True), origin, slopes, strict=True)
    )
    heights = i + j + k
    holder = np.minimum(np.floor(origin + 0.5), np.array(grid.shape) - 1)
    side = 1 if (holder - origin) @ slopes >= 0 else -1  # a plane along a face takes the point's own layer
    return np.asarray(np.abs(heights - side * 1e-6) <= 0.5)


def flooded(allowed: np.ndarray, directions: Volume, start: tuple[int, ...], max_angle: float) -> np.ndarray:
    """The ``allowed`` voxels that connect to ``start``, with no turn above ``max_angle`` degrees per mm."""
    count = int(allowed.sum())
    numbers = np.full(allowed.shape, -1)
    numbers[allowed] = np.arange(count)
    vectors, links = directions.data[allowed], []
    for axis, spacing in enumerate(directions.grid.spacing):
        along = np.moveaxis(numbers, axis, 0)
        pairs = np.array([along[:-1].ravel(), along[1:].ravel()])
        pairs = pairs[:, (pairs >= 0).all(axis=0)]
        cosines = np.minimum(np.abs(np.sum(vectors[pairs[0]] * vectors[pairs[1]], axis=1)), 1)
        links.append(pairs[:, np.degrees(np.arccos(cosines)) <= max_angle * spacing + 1e-3])
    first, second = np.concatenate(links, axis=1)
    graph = sparse.csr_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.isin(numbers, breadth_first_order(graph, numbers[start], False, False))

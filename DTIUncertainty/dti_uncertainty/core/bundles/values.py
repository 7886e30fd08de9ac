"""A volume's values where fibers cross planes, and their statistics."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...model.analysis.profile import Measure
from ...model.geometry.grid import Volume


@dataclass(frozen=True, eq=False)
class Sampler:
    """Trilinear interpolation between usable voxels. A point whose own voxel is not usable has no value."""

    valid: np.ndarray  # (planes, fibers)
    voxels: tuple[np.ndarray, ...]  # i, j and k of those that are read
    weights: sparse.csr_array  # (valid points, voxels)

    @classmethod
    def at(cls, points: np.ndarray, usable: Volume) -> "Sampler":
        """Return the sampler of (planes, fibers, 3) RAS points, which may be NaN."""
        grid, last = usable.grid, np.array(usable.grid.shape) - 1
        valid = grid.contains(points)
        index = np.clip(grid.to_index(points[valid]), 0, last)
        inside = usable.data[*np.rint(index).astype(int).T]
        valid[valid.copy()], index = inside, index[inside]
        cells, weights = np.empty((len(index), 8), np.int64), np.empty((len(index), 8))
        for n, corner in enumerate(itertools.product((0, 1), repeat=3)):
            voxel = tuple(np.minimum(index.astype(int) + corner, last).T)
            cells[:, n] = np.ravel_multi_index(voxel, grid.shape)
            weights[:, n] = np.where(corner, index % 1, 1 - index % 1).prod(axis=1) * usable.data[voxel]
        weights /= weights.sum(axis=1, keepdims=True)
        used, columns = np.unique(cells[weights > 0], return_inverse=True)
        matrix = sparse.csr_array(
            (weights[weights > 0], (np.nonzero(weights)[0], columns)), shape=(len(index), len(used))
        )
        return cls(valid, np.unravel_index(used, grid.shape), matrix)

    def values(self, data: np.ndarray) -> np.ndarray:
        """Return the (planes, fibers) samples of an [i, j, k] array on the sampler's grid."""
        values = np.full(self.valid.shape, np.nan, np.float32)
        values[self.valid] = self.weights @ data[self.voxels].astype(np.float64)
        return values

    def mean_weights(self) -> sparse.csr_array:
        """(planes, voxels): each voxel's share in each plane's mean."""
        planes = np.nonzero(self.valid)[0]
        shares = 1 / self.valid.sum(axis=1)[planes], (planes, np.arange(len(planes)))
        return sparse.csr_array(shares, shape=(len(self.valid), len(planes))) @ self.weights


def summarized(label: str, unit: str, values: np.ndarray, half_width: np.ndarray | None = None) -> Measure:
    """The statistics of (planes, fibers) values, with a band of ``half_width`` either side of the mean."""
    counts = np.sum(~np.isnan(values), axis=1)
    mean = np.nansum(values, axis=1, dtype=np.float64) / np.where(counts, counts, np.nan)
    sd = np.sqrt(np.nansum((values - mean[:, None]) ** 2, axis=1) / np.where(counts > 1, counts - 1, np.nan))
    extremes = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    low, high = (None, None) if half_width is None else (mean - half_width, mean + half_width)
    return Measure(label, unit, values, counts, mean, *extremes, sd, low, high)

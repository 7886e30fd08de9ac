"""The reproducibility map: the share of realizations in which an accepted fiber passes through a voxel."""

from collections.abc import Sequence

import numpy as np

from ...model.geometry.grid import Grid, Volume
from ..jit import kernel
from ..voxel_walk import begin_walk, flat_index, move, to_index


@kernel
def _count(
    points: np.ndarray,
    offsets: np.ndarray,
    inverse: np.ndarray,
    shape: tuple[int, ...],
    stamp: int,
    voxels: np.ndarray,
) -> None:
    """Add these fibers to ``voxels`` (n, 2): a count, and the stamp of the last realization counted."""
    for fiber in range(len(offsets) - 1):
        first = offsets[fiber]
        b = to_index(inverse, points[first, 0], points[first, 1], points[first, 2])
        for n in range(first, offsets[fiber + 1]):
            a, b = b, to_index(inverse, points[n, 0], points[n, 1], points[n, 2])
            moves, voxel, times, fixed = begin_walk(a, b)
            for _ in range(1 if n == first else moves):  # the first point is a move of no length
                voxel, times = move(voxel, times, fixed)
                place = flat_index(voxel, shape)
                if place >= 0:
                    voxels[place, 0] += voxels[place, 1] != stamp
                    voxels[place, 1] = stamp


class VisitCounter:
    """Counts realizations per voxel. One thread uses it, and finishes a realization before the next."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._inverse = grid.inverse
        self._voxels = np.zeros((np.prod(grid.shape), 2), np.int32)

    def add(self, points: np.ndarray, offsets: np.ndarray, realization: int) -> None:
        """Count every voxel that a segment of these fibers crosses."""
        _count(points, offsets, self._inverse, self.grid.shape, realization + 1, self._voxels)

    @property
    def counts(self) -> np.ndarray:
        """The number of realizations that passed each voxel of ``grid``."""
        return self._voxels[:, 0].reshape(self.grid.shape)


def reproducibility_map(counters: Sequence[VisitCounter], realizations: int) -> Volume | None:
    """The threads' counts as float32 shares, cropped to the tract. None if there was no fiber."""
    total = np.zeros(counters[0].grid.shape, np.int32)
    for counter in counters:
        total += counter.counts
    counts = Volume(total, counters[0].grid).cropped(padding=1)
    return Volume((counts.data / realizations).astype(np.float32), counts.grid) if counts.data.any() else None

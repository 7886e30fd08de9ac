"""Each realization's distance to the tumor, after the stray rule."""

import numpy as np

from ...model.geometry.grid import Grid
from ...model.geometry.surface import Tumor
from ...model.plans.results import STRAY_GAP_MM, STRAY_SHARE, RealizationDistances
from ..threads import PerThread
from .search import NODE_MM, Target, bound_fibers, measure_nearest
from .tree import build_tree


def targets(tumor: Tumor, bounds: tuple[np.ndarray, np.ndarray]) -> PerThread[Target]:
    """Each thread's view of the tumor, for fibers within a RAS box."""
    tree, nodes = build_tree(tumor.surface), Grid.covering(*bounds, NODE_MM)
    occupancy = np.ascontiguousarray(tumor.occupancy.data, dtype=np.float32)
    fixed = tree, occupancy, tumor.occupancy.grid.inverse, tuple(nodes.affine[:3, 3].tolist())
    return PerThread(lambda: Target(*fixed, np.full(nodes.shape, -1.0), np.zeros(64, np.int64)))


class NearestFibers:
    """The few fibers of one realization that can decide its distance."""

    def __init__(self, target: Target, seeds: int, step: float) -> None:
        self._target, self._step = target, step
        rows = int(STRAY_SHARE * seeds) + 2
        self.distances = np.full(rows, np.inf)
        self.pairs = np.zeros((rows, 2, 3))
        self.count = 0

    def add(self, points: np.ndarray, offsets: np.ndarray) -> None:
        """Take more of the realization's fibers."""
        count = len(offsets) - 1
        fibers, bounds, places = (self._target, points, offsets), np.empty(count), np.empty(count, np.int64)
        bound_fibers(*fibers, self._step, bounds, places)
        order = np.argsort(bounds, kind="stable")
        measure_nearest(*fibers, bounds, places, order, self.distances, self.pairs)
        self.count += count

    @property
    def strays(self) -> int:
        """How many of the nearest fibers are strays."""
        rank = int(STRAY_SHARE * self.count)
        return int(np.searchsorted(self.distances[:rank], self.distances[rank] - STRAY_GAP_MM))


class DistanceRecorder:
    """Gathers one row per realization. Threads may record different realizations at once.

    ``step`` is the longest that a fiber's segment may be, in mm.
    """

    def __init__(
        self, tumor: Tumor, bounds: tuple[np.ndarray, np.ndarray], realizations: int, seeds: int, step: float
    ) -> None:
        self._targets = targets(tumor, bounds)
        self._seeds, self._step = seeds, step
        self.result = RealizationDistances(
            minima_mm=np.full(realizations, np.nan),
            tumor_points=np.full((realizations, 3), np.nan),
            tract_points=np.full((realizations, 3), np.nan),
            fiber_counts=np.zeros(realizations, np.int64),
            stray_counts=np.zeros(realizations, np.int64),
            nearest_fiber_mm=np.full(realizations, np.nan),
        )

    def begin(self) -> NearestFibers:
        """Return an empty collection for one realization's fibers, for use in the calling thread."""
        return NearestFibers(self._targets.get(), self._seeds, self._step)

    def record(self, realization: int, nearest: NearestFibers) -> None:
        """Store the realization's distance and closest pair. Without fibers, they stay NaN."""
        if nearest.count:
            result, strays = self.result, nearest.strays
            result.minima_mm[realization] = nearest.distances[strays]
            result.tumor_points[realization], result.tract_points[realization] = nearest.pairs[strays]
            result.fiber_counts[realization], result.stray_counts[realization] = nearest.count, strays
            result.nearest_fiber_mm[realization] = nearest.distances[0]

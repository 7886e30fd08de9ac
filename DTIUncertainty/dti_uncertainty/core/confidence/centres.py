"""Each seed's most central fiber, and the confidence of a fiber that lies some way from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.geometry.bundle import Bundle
from .fiber_distances import distances_to, pair_distances

_LEAST_BRANCH, _FEWEST_IN_BRANCH = 0.25, 5  # of a seed's fibers
_APART = 5.0  # branches lie this many times farther apart than their fibers from their middle,
_LEAST_GAP_MM = {"end-points": 20.0, "closest-points": 3.0}  # and at least this far


@dataclass(frozen=True, eq=False)
class Centres:
    """The most central fiber of each seed that has one, a row per seed."""

    measure: str
    seeds: np.ndarray  # their numbers, ascending
    fibers: Bundle
    split: np.ndarray  # whether the seed's fibers form two branches
    farthest_mm: float  # of any fiber from its central one: there confidence is 0

    @classmethod
    def of(cls, fibers: Bundle, seeds: np.ndarray, measure: str, fewest: int) -> "Centres":
        """Find the centre of each seed with at least ``fewest`` fibers. ``seeds`` is each fiber's seed."""
        order = np.argsort(seeds, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(seeds[order])) + 1)
        central, split, farthest = [], [], 0.0
        for group in (group for group in groups if len(group) >= fewest):
            matrix = pair_distances(fibers.subset(group), measure)
            middle = int(matrix.sum(axis=1, dtype=np.float64).argmin())
            central.append(group[middle])
            split.append(_splits(matrix, middle, _LEAST_GAP_MM[measure]))
            farthest = max(farthest, float(matrix[middle].max()))
        rows = np.array(central, np.int64)
        return cls(measure, seeds[rows], fibers.subset(rows), np.array(split, bool), farthest)

    @classmethod
    def joined(cls, parts: Sequence["Centres"]) -> "Centres":
        """Return the centres of one or more parts, which must come in the order of their seeds."""
        seeds, split = (
            np.concatenate([getattr(part, name) for part in parts]) for name in ("seeds", "split")
        )
        fibers = Bundle.joined(part.fibers for part in parts)
        return cls(parts[0].measure, seeds, fibers, split, max(part.farthest_mm for part in parts))

    def confidences(self, fibers: Bundle, seeds: np.ndarray) -> np.ndarray:
        """Return each fiber's confidence: 1 if central, 0 if farthest or if its seed has no centre."""
        known, confidences = np.isin(seeds, self.seeds), np.zeros(len(fibers), np.float32)
        central = self.fibers.subset(np.searchsorted(self.seeds, seeds[known]))
        distances = distances_to(fibers.subset(known), central, self.measure)
        confidences[known] = np.maximum(1 - distances / np.float32(self.farthest_mm or 1), 0)
        return confidences


def _splits(matrix: np.ndarray, middle: int, least_gap: float) -> bool:
    """Add the second centre that explains most, and see whether the two hold well parted branches."""
    other = int(np.minimum(matrix, matrix[middle]).sum(axis=1).argmin())
    theirs = matrix[other] < matrix[middle]
    if min(theirs.sum(), (~theirs).sum()) < max(_FEWEST_IN_BRANCH, _LEAST_BRANCH * len(matrix)):
        return False
    spread = np.minimum(matrix[other], matrix[middle]).mean()
    return bool(matrix[middle, other] >= max(least_gap, _APART * spread))

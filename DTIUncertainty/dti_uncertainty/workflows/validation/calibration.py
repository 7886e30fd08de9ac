"""Split conformal calibration of the envelope's density λ.

Envelopes are nested: a lower λ gives a wider one. A case's score is the highest λ at which its bound still
holds. With n scores, the k-th lowest holds in a new case of the same kinds with a chance of 1 − k / (n + 1).
"""

from collections.abc import Sequence

import numpy as np

from ...core.bound.edema import sampled
from ...core.whole.envelope import CALIBRATED_DENSITY
from ...measure.distance import TumorDistance
from ...model.plans.whole import ENVELOPE_LEVEL, WholeTract

MISS_SHARE = 0.02
"""The share of calibration cases that may fail. It is under 5%, to leave room for unseen kinds."""

HELD_OUT_KINDS = ("hairpin", "sheet", "cortical end", "no tensor", "moving", "drift", "distorted")
"""These kinds have no say in λ, so that they show how the bound does on what it was not calibrated for."""


def highest_holding_density(whole: WholeTract | None, distance: TumorDistance, truth_mm: float) -> float:
    """Return the highest ρ, per mm², of any point that lies within the true distance of the tumor."""
    if whole is None or whole.density is None:
        return 0.0
    low, high = distance.tumor.occupancy.grid.bounds()
    block = whole.density.within((low - truth_mm - 1, high + truth_mm + 1))
    centres = block.grid.to_ras(np.argwhere(block.data > 0))
    gaps, feet = distance.nearest(centres)
    beside = gaps <= truth_mm + 1
    shares = np.minimum(truth_mm / np.maximum(gaps[beside], 1e-9), 1)[:, None]
    points = feet[beside] + shares * (centres[beside] - feet[beside])
    return float(sampled(whole.density, points).max(initial=0)) * CALIBRATED_DENSITY / ENVELOPE_LEVEL


def conformal_density(scores: Sequence[float], miss_share: float = MISS_SHARE) -> float | None:
    """Return the λ that fails in at most that share of new cases, or None if the scores are too few.

    >>> conformal_density(range(1, 100), 0.05), conformal_density([1, 2, 3], 0.05)
    (5, None)
    """
    rank = int(miss_share * (len(scores) + 1) + 1e-9)
    return sorted(scores)[rank - 1] if rank else None

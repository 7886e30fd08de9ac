"""Distances from a tumor to a whole tract and to each of its parts. They need no tracking."""

import numpy as np

from ..model.plans.results import ClosestPair
from ..model.plans.whole import WholeTract
from .boundaries import as_fibers, closest_to_boundary
from .distance import TumorDistance


def nearest_parts(distance: TumorDistance, whole: WholeTract) -> tuple[ClosestPair, tuple[float, ...]]:
    """Return the closest pair of tumor and outer margin, which must exist, and each part's distance."""
    closest = whole.margin and closest_to_boundary(distance, whole.margin)
    assert closest
    pairs = [distance.closest_pair(as_fibers(part.border)) for part in whole.parts]
    parts_mm = np.array([pair.distance_mm if pair else np.inf for pair in pairs]).clip(closest.distance_mm)
    if len(parts_mm):  # also a tumor that lies wholly inside a part touches it
        parts_mm[parts_mm.argmin()] = closest.distance_mm
    return closest, tuple(parts_mm.tolist())

"""Cuts the fibers of any pair of thresholds out of those that were tracked with none."""

import numpy as np

from ..model.analysis.sensitivity import ThresholdFibers, min_cosine
from ..model.geometry.bundle import Bundle


def fibers_at(tracked: ThresholdFibers, anisotropy: float, max_angle: float) -> Bundle:
    """Exactly the fibers that tracking with these thresholds gives."""
    rows, offsets = points_at(tracked, anisotropy, max_angle)
    return Bundle(tracked.fibers.points.take(rows, axis=0), offsets)


def points_at(tracked: ThresholdFibers, anisotropy: float, max_angle: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the fibers of these thresholds as rows of ``tracked``'s per-point arrays, and their offsets."""
    passing = tracked.anisotropies >= np.float32(anisotropy)
    passing &= tracked.cosines >= min_cosine(max_angle, tracked.step)
    before, seeds, ends = np.append(0, np.cumsum(passing)), tracked.seed_points, tracked.fibers.offsets
    back, ahead = before[seeds] - before[ends[:-1]], before[ends[1:]] - before[seeds + 1]
    back = np.minimum(back, np.maximum(tracked.max_steps // 2, tracked.max_steps - ahead))
    ahead = np.minimum(ahead, tracked.max_steps - back)

    steps = np.column_stack([back, ahead])
    accepted = (back + ahead >= tracked.min_steps) & (steps < tracked.exclude_steps).all(axis=1)
    accepted &= np.all(np.any(steps[:, None] >= tracked.include_steps, axis=2), axis=1)
    counts = (back + ahead + 1)[accepted]
    offsets = np.append(0, np.cumsum(counts))
    return np.repeat((seeds - back)[accepted] - offsets[:-1], counts) + np.arange(offsets[-1]), offsets

"""The intervals in space, for contours on slices. No figure is measured on these."""

import numpy as np

from ...measure.samples import fiber_steps, step_samples
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.surface import Surface
from ...model.styles.intervals import IntervalStyle
from ..geometry import voxel_hull

_FIBERS_AT_ONCE = 1000


def interval_labels(bundle: Bundle, confidences: np.ndarray, style: IntervalStyle) -> Volume:
    """On 1 mm voxels: 0 where no fiber passes, else 1 + the number of the most confident interval there."""
    points = bundle.points if len(bundle) else np.zeros((1, 3))
    grid = Grid.covering(points.min(axis=0) - 1, points.max(axis=0) + 1)
    labels = np.zeros(grid.shape, np.int16)
    members = style.members(confidences)
    for number in reversed(range(len(style.intervals))):
        fibers = np.flatnonzero(members == number)
        for start in range(0, len(fibers), _FIBERS_AT_ONCE):
            part = Bundle(bundle.points, bundle.offsets).subset(fibers[start : start + _FIBERS_AT_ONCE])
            samples, _ = step_samples(*fiber_steps(part))
            labels[*np.rint(grid.to_index(samples)).astype(int).T] = number + 1
    return Volume(labels, grid)


def interval_surfaces(bundle: Bundle, confidences: np.ndarray, style: IntervalStyle) -> list[Surface]:
    """For each interval, the closed surface around its fibers and all more confident ones; may be empty."""
    labels = interval_labels(bundle, confidences, style)
    return [
        voxel_hull(Volume(((labels.data > 0) & (labels.data <= n + 1)).astype(np.float32), labels.grid), 1)
        for n in range(len(style.intervals))
    ]

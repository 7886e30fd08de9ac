"""Fibers that leave their bundle. Unlike the distance's stray rule, this one knows no tumor."""

import numpy as np
from scipy import ndimage

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid
from .sampling import resample

_CELL_MM = 2.0
_LEAST_COMPANY = 0.01
_LONELY_SHARE = 0.2
_FEWEST_FIBERS = 10


def remove_strays(bundle: Bundle) -> Bundle:
    """Drop fibers that run for over a fifth of their length with under 1% of the others within about 3 mm.

    A bundle that has under 10 fibers, or would lose half of them, is too sparse to judge and stays whole.
    """
    if len(bundle) < _FEWEST_FIBERS:
        return bundle
    even = resample(bundle, 1.0)
    grid = Grid.covering(even.points.min(axis=0), even.points.max(axis=0), _CELL_MM)
    cells = np.ravel_multi_index(np.rint(grid.to_index(even.points)).astype(int).T, grid.shape)
    counts = np.bincount(cells, minlength=int(np.prod(grid.shape))).reshape(grid.shape).astype(np.float32)
    # A fiber leaves about 6 points in a cube of 3 cells, so this counts the other fibers that pass.
    company = ndimage.uniform_filter(counts, 3, mode="constant").ravel()[cells] * 27 / (3 * _CELL_MM) - 1
    lonely = np.bincount(even.fiber_of_point(), company < max(0.5, _LEAST_COMPANY * len(bundle)))
    kept = lonely <= _LONELY_SHARE * even.point_counts
    return bundle.subset(kept) if kept.mean() > 0.5 else bundle

"""What the tests share, and the mean with its interval."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

ALPHA = 0.05
ROUNDING = 1e-6
"""A spread below this share of the values' size is the rounding of single precision, not variance."""


class Untestable(Exception):
    """The data allow no test. The message is a sentence that says why."""


@dataclass(frozen=True, eq=False)
class Band:
    """Each column's mean and 95% interval. The mean is NaN without values, the rest with under two."""

    count: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    low: np.ndarray
    high: np.ndarray


def band(values: np.ndarray) -> Band:
    """The mean over subjects of (subjects, columns), with Student's 95% interval. NaN is a missing value."""
    known = np.isfinite(values)
    count = known.sum(axis=0)
    mean = np.where(known, values, 0).sum(axis=0) / np.where(count > 0, count, np.nan)
    freedom = np.where(count > 1, count - 1, np.nan)
    sd = np.sqrt((np.where(known, values - mean, 0) ** 2).sum(axis=0) / freedom)
    half = stats.t.isf(ALPHA / 2, freedom) * sd / np.sqrt(freedom + 1)
    return Band(count, mean, sd, mean - half, mean + half)

"""Pearson's correlation, with its interval."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .basics import ALPHA, Untestable


@dataclass(frozen=True)
class Correlation:
    """Pearson's r, its 95% interval by Fisher's transformation, and its two-sided p."""

    r: float
    low: float
    high: float
    p: float


def correlation(first: np.ndarray, second: np.ndarray) -> Correlation:
    """Return the correlation of two counts per subject, or raise Untestable."""
    if len(first) < 4:
        raise Untestable(f"A correlation needs at least 4 subjects with both methods, not {len(first)}.")
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        raise Untestable("A method gives every subject the same count, so there is no correlation.")
    result = stats.pearsonr(first.astype(float), second.astype(float))
    low, high = result.confidence_interval(1 - ALPHA)
    return Correlation(float(result.statistic), float(low), float(high), float(result.pvalue))

"""Histograms of the thresholds that fiber points store, and of a feature over the threshold plane."""

import numpy as np

from ..model.analysis.sensitivity import FeatureMaps, ThresholdFibers, min_cosine

FEATURE_BINS = 32


def plane_histogram(tracked: ThresholdFibers, maps: FeatureMaps, cumulative: bool = False) -> np.ndarray:
    """Points per cell, [anisotropy, angle]: each is counted at the strictest thresholds that keep it.

    The cumulative form counts all that a cell's thresholds keep, before the region and length rules.
    """
    cosines = np.array([min_cosine(angle, tracked.step) for angle in maps.angles])
    rows = np.searchsorted(maps.anisotropies.astype(np.float32), tracked.anisotropies, side="right") - 1
    columns = np.searchsorted(-cosines, -tracked.cosines)
    shape = len(maps.anisotropies), len(maps.angles)
    cells = (rows * shape[1] + columns)[(rows >= 0) & (columns < shape[1])]
    counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    return counts[::-1].cumsum(axis=0)[::-1].cumsum(axis=1) if cumulative else counts


def axis_histograms(
    tracked: ThresholdFibers, maps: FeatureMaps, cumulative: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points' histograms by anisotropy and by angle, each with the other at its loosest."""
    counts = plane_histogram(tracked, maps, cumulative)
    return (counts[:, -1], counts[0]) if cumulative else (counts.sum(axis=1), counts.sum(axis=0))


def feature_histogram(
    maps: FeatureMaps, feature: str, cumulative: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The bins' edges, and the cells per bin. Cells without fibers are left out."""
    values = maps.values[feature][maps.values["fiber_count"] > 0]
    counts, edges = np.histogram(levelled(values[np.isfinite(values)]), FEATURE_BINS)
    return edges, counts.cumsum() if cumulative else counts


def levelled(values: np.ndarray) -> np.ndarray:
    """Return the values to six digits, so that a constant's rounding errors cannot fill a colour scale."""
    largest = float(np.abs(np.nan_to_num(values)).max(initial=0)) or 1.0
    return values.astype(float).round(5 - int(np.floor(np.log10(largest))))

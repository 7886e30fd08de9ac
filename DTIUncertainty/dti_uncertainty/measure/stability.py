"""The regions of the threshold plane in which a feature hardly changes."""

import numpy as np

from ..model.analysis.sensitivity import FEATURES, FeatureMaps, StableRegion

STABLE_SHARE = 0.05
MOST_REGIONS = 3
_LEAST_SIDE = 0.06  # of each axis


def stable_regions(maps: FeatureMaps, feature: str) -> list[StableRegion]:
    """The largest boxes, largest first and not overlapping, in which every cell has fibers.

    Within one, the feature spans at most its tolerance, or else ``STABLE_SHARE`` of its lowest value.
    """
    values = np.where(maps.values["fiber_count"] > 0, maps.values[feature], np.nan)
    regions: list[StableRegion] = []
    while len(regions) < MOST_REGIONS and (box := _largest_box(values, FEATURES[feature].tolerance)):
        spans = maps.anisotropies[box[0]], maps.angles[box[1]], values[box]
        regions.append(StableRegion(*((float(span.min()), float(span.max())) for span in spans)))
        values[box] = np.nan
    return regions


def _largest_box(values: np.ndarray, tolerance: float | None) -> tuple[slice, slice] | None:
    """Grows the extremes of all boxes of one size at once. A box that holds a NaN never counts."""
    least = [max(2, round(_LEAST_SIDE * size)) for size in values.shape]
    best, area = None, 0
    column_low = column_high = values
    for height in range(2, values.shape[0] + 1):
        column_low = np.minimum(column_low[:-1], values[height - 1 :])
        column_high = np.maximum(column_high[:-1], values[height - 1 :])
        low, high = column_low, column_high
        for width in range(2, values.shape[1] + 1):
            low, high = np.minimum(low[:, :-1], low[:, 1:]), np.maximum(high[:, :-1], high[:, 1:])
            stable = high - low <= (STABLE_SHARE * np.abs(low) if tolerance is None else tolerance)
            if not stable.any():
                break
            if height >= least[0] and width >= least[1] and height * width > area:
                row, column = np.unravel_index(np.where(stable, high - low, np.inf).argmin(), stable.shape)
                best, area = (slice(row, row + height), slice(column, column + width)), height * width
    return best

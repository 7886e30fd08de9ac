"""Confidence from a score that fibers bring with them."""

import numpy as np

from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.tracking.confidence import CONFIDENCE_ARRAY


def score_names(fibers: Bundle) -> list[str]:
    """The point data that could serve as a score: one number per point."""
    return [name for name, a in fibers.point_data.items() if a.size == len(a) and a.dtype.kind in "fiu"]


def fiber_confidences(fibers: Bundle, score: str = CONFIDENCE_ARRAY) -> np.ndarray:
    """Return each fiber's mean score, scaled so that the lowest is 0 and the highest 1.

    A confidence that lies between 0 and 1 is taken as it is. Equal scores all give 1.
    """
    if score not in (names := score_names(fibers)):
        held = f"They have: {', '.join(names)}." if names else "Use a format that keeps values, such as .vtp."
        raise InputError(f"The fibers have no score '{score}'. {held}")
    values = fibers.point_data[score].ravel().astype(np.float64)
    if not np.isfinite(values).all():
        raise InputError(f"Some values of the score '{score}' are not numbers. Remove those fibers.")
    if not len(fibers):
        return np.zeros(0, np.float32)
    first = values[fibers.offsets[:-1]]  # from which a constant score departs by exactly nothing
    rest = np.add.reduceat(values - np.repeat(first, fibers.point_counts), fibers.offsets[:-1])
    means = first + rest / fibers.point_counts
    low, high = means.min(), means.max()
    if score != CONFIDENCE_ARRAY or low < 0 or high > 1:
        means = (means - low) / (high - low) if high > low else np.ones(len(means))
    return np.asarray(means, np.float32)

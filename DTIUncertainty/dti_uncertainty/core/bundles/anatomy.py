"""Which side a bundle lies on, what its ends are called, and which comes first."""

import numpy as np

from ...measure.sides import side_of
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from .centerline import centerline
from .orientation import backbone_fiber, orient_by_neighbours, reversed_where
from .sampling import equal_points

_NARROWEST_HEAD_MM = 100.0
_CLOSED_MM = 5.0


def midline(baseline: Volume) -> float:
    """The R coordinate of the head's middle; 0 if the image is too narrow to hold a whole head."""
    data = np.nan_to_num(baseline.data, posinf=0, neginf=0)
    across = baseline.grid.to_ras(np.argwhere(data >= min(data.mean(), data.max())))[:, 0]
    low, high = np.percentile(across, [1, 99])
    return float(across.mean()) if high - low >= _NARROWEST_HEAD_MM else 0.0


def runs_backwards(line: np.ndarray, side: str) -> bool:
    """Return whether the line mainly runs inferior, posterior or medial (across the midline: left)."""
    span = (line[-1] - line[0]) * [-1 if side == "left" else 1, 1, 1]
    return bool(span[np.abs(span).argmax()] < 0)


def end_labels(line: np.ndarray, side: str) -> tuple[str, str]:
    """Return anatomical names for the line's first and last point; for a ring, "start" and "end"."""
    span = line[-1] - line[0]
    if np.linalg.norm(span) < min(_CLOSED_MM, np.linalg.norm(np.diff(line, axis=0), axis=1).sum() / 2):
        return "start", "end"
    across = ("left", "right") if side == "midline" else ("medial", "lateral")
    first, last = (across, ("posterior", "anterior"), ("inferior", "superior"))[np.abs(span).argmax()]
    return (last, first) if runs_backwards(line, side) else (first, last)


def orient_forwards(bundle: Bundle, midline_mm: float = 0.0) -> Bundle:
    """Return the fibers all running superior, anterior or lateral, so that mirror images agree."""
    bundle = orient_by_neighbours(bundle)
    line = equal_points(bundle.subset([backbone_fiber(bundle)]), 50)[0]
    return reversed_where(bundle, np.full(len(bundle), runs_backwards(line, side_of(line, midline_mm))))


def course(bundle: Bundle, midline_mm: float = 0.0) -> tuple[Bundle, np.ndarray]:
    """The fibers and the (n, 3) points of their centerline, all running forwards."""
    bundle = orient_by_neighbours(bundle)
    line = centerline(bundle, 0.5).points
    if runs_backwards(line, side_of(line, midline_mm)):
        return reversed_where(bundle, np.ones(len(bundle), bool)), line[::-1]
    return bundle, line

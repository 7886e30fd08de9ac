"""Fibers with their points spaced anew. Point data is dropped."""

import numpy as np

from ...model.bundle import Bundle


def resample(bundle: Bundle, step_mm: float) -> Bundle:
    """Equal steps of at most ``step_mm`` along each fiber, from end to end."""
    return _with_counts(bundle, np.ceil(bundle.lengths_mm() / step_mm - 1e-3).astype(np.int64).clip(0) + 1)


def equal_points(bundle: Bundle, count: int) -> np.ndarray:
    """(fibers, count, 3): as many evenly spaced points on every fiber."""
    return _with_counts(bundle, np.full(len(bundle), count)).points.reshape(len(bundle), count, 3)


def tangents(bundle: Bundle) -> np.ndarray:
    """A unit vector per point; zero on a fiber of one point."""
    starts = bundle.segment_starts()
    steps = bundle.points[starts + 1] - bundle.points[starts]
    sums = np.zeros(bundle.points.shape)
    sums[starts] += steps
    sums[starts + 1] += steps
    return np.asarray(sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-12))


def _with_counts(bundle: Bundle, counts: np.ndarray) -> Bundle:
    if not len(bundle):
        return bundle
    steps = np.linalg.norm(np.diff(bundle.points.astype(np.float64), axis=0), axis=1)
    steps[bundle.offsets[1:-1] - 1] = 1  # one axis for all fibers, with a gap between two
    along = np.concatenate([[0], np.cumsum(steps)])
    first, last = along[bundle.offsets[:-1]], along[bundle.offsets[1:] - 1]
    offsets = np.concatenate([[0], np.cumsum(counts)])
    ranks = np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)
    wanted = np.repeat(first, counts) + ranks * np.repeat((last - first) / np.maximum(counts - 1, 1), counts)
    return Bundle(np.column_stack([np.interp(wanted, along, axis) for axis in bundle.points.T]), offsets)

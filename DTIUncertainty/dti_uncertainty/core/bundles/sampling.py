"""Fibers with their points spaced anew. Point data is dropped."""

import math

import numpy as np

from ...model.geometry.bundle import Bundle
from ..jit import inlined, kernel


def resample(bundle: Bundle, step_mm: float) -> Bundle:
    """Return the fibers with equal steps of at most ``step_mm``, from end to end."""
    along = _along(bundle)
    steps = np.ceil(along[bundle.offsets[1:] - 1] / step_mm - 1e-3).astype(np.int64)
    return _with_counts(bundle, along, np.maximum(steps, 0) + 1)


def equal_points(bundle: Bundle, count: int) -> np.ndarray:
    """(fibers, count, 3): as many evenly spaced points on every fiber."""
    even = _with_counts(bundle, _along(bundle), np.full(len(bundle), count))
    return even.points.reshape(len(bundle), count, 3)


def tangents(bundle: Bundle) -> np.ndarray:
    """Return the (n, 3) unit tangent at every point, which is zero on a fiber of one point."""
    units = np.empty(bundle.points.shape)
    _write_tangents(bundle.points, bundle.offsets, units)
    return units


def _along(bundle: Bundle) -> np.ndarray:
    """The length of each point's fiber up to it."""
    along = np.zeros(len(bundle.points))
    _add_up_steps(bundle.points, bundle.offsets, along)
    return along


def _with_counts(bundle: Bundle, along: np.ndarray, counts: np.ndarray) -> Bundle:
    if not len(bundle):
        return bundle
    offsets = np.concatenate([[0], np.cumsum(counts)])
    points = np.empty((offsets[-1], 3), np.float32)
    _spread_points(bundle.points, bundle.offsets, along, offsets, points)
    return Bundle(points, offsets)


@inlined
def _step(points: np.ndarray, start: int, end: int, axis: int) -> float:
    return np.float64(points[end, axis]) - np.float64(points[start, axis])


@kernel
def _add_up_steps(points: np.ndarray, offsets: np.ndarray, along: np.ndarray) -> None:
    for fiber in range(len(offsets) - 1):
        for n in range(offsets[fiber] + 1, offsets[fiber + 1]):
            x, y, z = _step(points, n - 1, n, 0), _step(points, n - 1, n, 1), _step(points, n - 1, n, 2)
            along[n] = along[n - 1] + math.sqrt(x * x + y * y + z * z)


@kernel
def _spread_points(
    points: np.ndarray, offsets: np.ndarray, along: np.ndarray, new_offsets: np.ndarray, out: np.ndarray
) -> None:
    for fiber in range(len(offsets) - 1):
        n, last = offsets[fiber], offsets[fiber + 1] - 1
        first, count = new_offsets[fiber], new_offsets[fiber + 1] - new_offsets[fiber]
        spacing = along[last] / max(count - 1, 1)
        for rank in range(count):
            while n < last and along[n + 1] <= rank * spacing:
                n += 1
            share = (rank * spacing - along[n]) / (along[n + 1] - along[n]) if n < last else 0.0
            for axis in range(3):
                out[first + rank, axis] = points[n, axis] + share * _step(points, n, min(n + 1, last), axis)


@kernel
def _write_tangents(points: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
    for fiber in range(len(offsets) - 1):
        for n in range(offsets[fiber], offsets[fiber + 1]):
            a, b = max(n - 1, offsets[fiber]), min(n + 1, offsets[fiber + 1] - 1)
            x, y, z = _step(points, a, b, 0), _step(points, a, b, 1), _step(points, a, b, 2)
            length = max(math.sqrt(x * x + y * y + z * z), 1e-12)
            out[n, 0], out[n, 1], out[n, 2] = x / length, y / length, z / length

"""Nearest neighbours between two clouds that lie apart, where a k-d tree has to visit many leaves."""

import numpy as np

from .triangles import dot

_BLOCK_PAIRS = 60_000  # compared all at once


def nearest_distances(points: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The exact distance from each of (n, 3) points to the nearest of (m, 3) targets; n, m > 0.

    The points are halved again and again, and each half keeps only the targets that can be nearest to it.
    """
    distances = np.empty(len(points))
    blocks = [(np.arange(len(points)), targets)]
    while blocks:
        rows, candidates = blocks.pop()
        block = points.take(rows, axis=0)
        axes = np.ascontiguousarray(block.T)
        low, high = axes.min(axis=1), axes.max(axis=1)
        centre = (low + high) / 2
        candidates = candidates.compress(_may_be_nearest(candidates - centre, (high - low) / 2), axis=0)
        if len(rows) == 1 or len(rows) * len(candidates) <= _BLOCK_PAIRS:
            distances[rows] = _compare_all(block - centre, candidates - centre)
        else:
            order = np.argpartition(axes[(high - low).argmax()], len(rows) // 2)
            blocks += [
                (rows[order[: len(rows) // 2]], candidates),
                (rows[order[len(rows) // 2 :]], candidates),
            ]
    return distances


def _may_be_nearest(targets: np.ndarray, half_sides: np.ndarray) -> np.ndarray:
    """Flag targets that, somewhere in a box about the origin, beat the one that is nearest the origin."""
    squares = dot(targets, targets)
    best = squares.argmin()
    return np.asarray(squares - squares[best] <= 2 * (np.abs(targets - targets[best]) @ half_sides))


def _compare_all(points: np.ndarray, targets: np.ndarray) -> np.ndarray:
    scores = points @ targets.T
    scores -= dot(targets, targets) / 2
    gaps = points - targets.take(scores.argmax(axis=1), axis=0)
    return np.asarray(np.sqrt(dot(gaps, gaps)))

"""The nearest point of a line. A line has so few points that trying them all is faster than a tree."""

import numpy as np

from ..jit import inlined, kernel

_BLOCK = 512  # points whose coordinates and results stay in the processor's first cache

_Point = tuple[float, float, float]


@inlined
def _point(points: np.ndarray, row: int) -> _Point:
    return points[row, 0], points[row, 1], points[row, 2]


@inlined
def _nearer(point: _Point, target: _Point, row: int, so_far: tuple[float, int]) -> tuple[float, int]:
    """Return this target's squared distance and row if it is nearer than ``so_far``, else ``so_far``."""
    x, y, z = point[0] - target[0], point[1] - target[1], point[2] - target[2]
    square = x * x + y * y + z * z
    return (square if square < so_far[0] else so_far[0]), (row if square < so_far[0] else so_far[1])


@kernel
def _try_all(targets: np.ndarray, axes: np.ndarray, squares: np.ndarray, rows: np.ndarray) -> None:
    last = len(targets) - 1
    for start in range(0, len(rows), _BLOCK):
        end = start + _BLOCK
        xs, ys, zs = axes[0][start:end], axes[1][start:end], axes[2][start:end]
        least, best = squares[start:end], rows[start:end]
        for first in range(0, len(targets), 4):  # four at a time, so that less is loaded and stored
            tried = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
            a, b = _point(targets, tried[0]), _point(targets, tried[1])
            c, d = _point(targets, tried[2]), _point(targets, tried[3])
            for n in range(len(best)):
                point, so_far = (xs[n], ys[n], zs[n]), (least[n], best[n])
                so_far = _nearer(point, b, tried[1], _nearer(point, a, tried[0], so_far))
                least[n], best[n] = _nearer(point, d, tried[3], _nearer(point, c, tried[2], so_far))


def nearest_of(targets: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each of (n, 3) points, the distance to the nearest of (m, 3) targets, and that target's row.

    It takes n x m steps, so one of the two should be a line.
    """
    squares, rows = np.full(len(points), np.inf), np.zeros(len(points), np.int64)
    _try_all(
        np.array(targets, np.float64, order="C"), np.array(points.T, np.float64, order="C"), squares, rows
    )
    return np.sqrt(squares), rows

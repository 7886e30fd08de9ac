"""Distances between fibers: by end points, or by mean closest points (thesis, equations 7.1 to 7.5)."""

from typing import Any, NamedTuple

import numpy as np

from ...model.geometry.bundle import Bundle
from ..jit import inlined, inner, kernel

_TILE = 1024  # points whose coordinates and minima stay in the nearest cache


class Lines(NamedTuple):
    """Fibers with each coordinate in an array of its own, so that loops over points vectorize."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    offsets: np.ndarray
    closest: bool  # measure by closest points, not by end points
    squares: np.ndarray  # scratch, per point


def lines(fibers: Bundle, measure: str) -> Lines:
    """Return the fibers as the kernels read them, with scratch that only one thread may use."""
    x, y, z = np.array(fibers.points.T, order="C")
    return Lines(x, y, z, fibers.offsets, measure == "closest-points", np.empty_like(x))


def pair_distances(fibers: Bundle, measure: str) -> np.ndarray:
    """Return the (n, n) distances between all pairs of fibers, in mm."""
    matrix = np.empty((len(fibers), len(fibers)), np.float32)
    _fill_matrix(lines(fibers, measure), matrix)
    return matrix


def distances_to(fibers: Bundle, others: Bundle, measure: str) -> np.ndarray:
    """Return the distance in mm from each fiber to the one of the same number in ``others``."""
    distances = np.empty(len(fibers), np.float32)
    _fill_pairs(lines(Bundle.joined([fibers, others]), measure), distances)
    return distances


@inlined
def _square(x: Any, y: Any, z: Any, p: Any) -> Any:
    return (x - p[0]) * (x - p[0]) + (y - p[1]) * (y - p[1]) + (z - p[2]) * (z - p[2])


@inlined
def _point(f: Lines, n: int) -> Any:
    return f.x[n], f.y[n], f.z[n]


@inlined
def _lower(a: Any, b: Any) -> Any:
    return a if a < b else b


@inner
def _nearest(f: Lines, fiber: int, first: int, end: int) -> None:
    """Fill ``squares[first:end]`` with those points' squared distances to the fiber's nearest point."""
    last = f.offsets[fiber + 1] - 1
    for start in range(first, end, _TILE):
        stop = min(start + _TILE, end)
        x, y, z, squares = f.x[start:stop], f.y[start:stop], f.z[start:stop], f.squares[start:stop]
        for n in range(len(squares)):
            squares[n] = np.inf
        for m in range(f.offsets[fiber], last + 1, 4):
            p, q = _point(f, m), _point(f, min(m + 1, last))
            r, s = _point(f, min(m + 2, last)), _point(f, min(m + 3, last))
            for n in range(len(squares)):
                one = _lower(_square(x[n], y[n], z[n], p), _square(x[n], y[n], z[n], q))
                two = _lower(_square(x[n], y[n], z[n], r), _square(x[n], y[n], z[n], s))
                squares[n] = _lower(_lower(squares[n], one), two)  # in this order the store needs no mask


@inner
def _mean_root(f: Lines, fiber: int) -> Any:
    total = 0.0
    for square in f.squares[f.offsets[fiber] : f.offsets[fiber + 1]]:
        total += np.sqrt(square)
    return np.float32(total / (f.offsets[fiber + 1] - f.offsets[fiber]))


@inlined
def _end_distance(f: Lines, a: int, b: int) -> Any:
    first, last = _point(f, f.offsets[a]), _point(f, f.offsets[a + 1] - 1)
    (x, y, z), (u, v, w) = _point(f, f.offsets[b]), _point(f, f.offsets[b + 1] - 1)
    same = np.sqrt(_square(x, y, z, first)) + np.sqrt(_square(u, v, w, last))
    return _lower(same, np.sqrt(_square(x, y, z, last)) + np.sqrt(_square(u, v, w, first)))


@kernel
def _fill_matrix(f: Lines, matrix: np.ndarray) -> None:
    for a in range(len(matrix) if f.closest else 0):
        _nearest(f, a, np.int64(0), len(f.x))
        for b in range(len(matrix)):
            matrix[a, b] = _mean_root(f, b)
    for a in range(len(matrix)):
        for b in range(a + 1):
            both = np.float32(0.5) * (matrix[a, b] + matrix[b, a]) if f.closest else _end_distance(f, a, b)
            matrix[a, b] = matrix[b, a] = both


@kernel
def _fill_pairs(f: Lines, distances: np.ndarray) -> None:
    for a in range(len(distances)):
        b = a + len(distances)
        if f.closest:
            _nearest(f, a, f.offsets[b], f.offsets[b + 1])
            _nearest(f, b, f.offsets[a], f.offsets[a + 1])
            distances[a] = np.float32(0.5) * (_mean_root(f, a) + _mean_root(f, b))
        else:
            distances[a] = _end_distance(f, a, b)

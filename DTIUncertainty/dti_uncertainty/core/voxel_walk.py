"""The voxels that a straight segment passes through."""

import math
from typing import Any

import numpy as np

from .jit import inlined


@inlined
def to_index(inverse: np.ndarray, x: Any, y: Any, z: Any) -> tuple[Any, Any, Any]:
    """A RAS point through the top three rows of a grid's inverse affine."""
    return (
        inverse[0, 0] * x + inverse[0, 1] * y + inverse[0, 2] * z + inverse[0, 3],
        inverse[1, 0] * x + inverse[1, 1] * y + inverse[1, 2] * z + inverse[1, 3],
        inverse[2, 0] * x + inverse[2, 1] * y + inverse[2, 2] * z + inverse[2, 3],
    )


@inlined
def _axis(start: float, end: float) -> tuple[int, int, int, float, float]:
    """First voxel, faces to cross, their direction, the segment's share to the first, and between two."""
    first, last = math.floor(start + 0.5), math.floor(end + 0.5)
    if first == last:
        return first, 0, 0, np.inf, 0.0
    sign = 1 if last > first else -1
    between = 1.0 / abs(end - start)
    return first, abs(last - first), sign, abs(first + 0.5 * sign - start) * between, between


@inlined
def begin_walk(a: Any, b: Any) -> tuple[Any, ...]:
    """Start at the voxel of ``a``, towards ``b``; both are continuous indices.

    Returns the number of moves, the voxel, the state for ``move``, and what stays fixed on the way.
    """
    i, ni, si, ti, di = _axis(a[0], b[0])
    j, nj, sj, tj, dj = _axis(a[1], b[1])
    k, nk, sk, tk, dk = _axis(a[2], b[2])
    return ni + nj + nk, (i, j, k), (ti, tj, tk), (si, sj, sk, di, dj, dk)


@inlined
def move(voxel: Any, times: Any, fixed: Any) -> tuple[Any, Any]:
    """Cross the next face. Returns the new voxel and state."""
    (i, j, k), (ti, tj, tk), (si, sj, sk, di, dj, dk) = voxel, times, fixed
    if ti <= tj and ti <= tk:
        return (i + si, j, k), (ti + di, tj, tk)
    if tj <= tk:
        return (i, j + sj, k), (ti, tj + dj, tk)
    return (i, j, k + sk), (ti, tj, tk + dk)


@inlined
def flat_index(voxel: Any, shape: Any) -> int:
    """The voxel's place in a C-ordered array, or -1 if it lies outside."""
    i, j, k = voxel
    inside = (i >= 0) & (i < shape[0]) & (j >= 0) & (j < shape[1]) & (k >= 0) & (k < shape[2])
    return (i * shape[1] + j) * shape[2] + k if inside else -1

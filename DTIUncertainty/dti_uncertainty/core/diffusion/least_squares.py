"""The least-squares kernel of the tensor fit. Its innermost loops run across voxels, so they vectorize."""

import math
from typing import Any

import numpy as np

from ..jit import inlined, inner, kernel

BLOCK = 64
UNKNOWNS = 7  # six tensor components and the log of the baseline signal

# A lone baseline has leverage 1 and no residual. With slightly uneven b-values it has nearly 1, and
# 1 / (1 - h) would turn a rounding-sized residual into a huge one.
_LEAST_FREEDOM = 0.1

_SCRATCH = np.dtype(
    [
        ("inverse", "f8", (UNKNOWNS, UNKNOWNS, BLOCK)),
        ("ordinary", "f8", (UNKNOWNS, UNKNOWNS, BLOCK)),  # the inverse where all weights are 1
        ("moments", "f8", (UNKNOWNS, BLOCK)),
        ("solution", "f8", (UNKNOWNS, BLOCK)),
        ("row", "f8", (BLOCK,)),
        ("other", "f8", (BLOCK,)),
    ],
    align=True,
)


def fit_scratch(volumes: int) -> tuple[np.ndarray, np.ndarray]:
    """The last two arguments of ``fit_voxels``, for one thread."""
    return np.empty((3, volumes, BLOCK)), np.zeros(1, _SCRATCH)


@inner
def _sum(design: np.ndarray, a: int, b: int, values: np.ndarray, s: Any) -> None:
    """Fill ``s.row`` with the sum over volumes of ``values`` times columns a and b of the design."""
    x, whole = design, len(design) & ~3
    for n in range(BLOCK):
        s.row[n] = 0.0
    for v in range(0, whole, 4):  # four at a time, because storing is what costs
        p, q = x[v, a] * x[v, b], x[v + 1, a] * x[v + 1, b]
        r, t = x[v + 2, a] * x[v + 2, b], x[v + 3, a] * x[v + 3, b]
        first, second, third, fourth = values[v], values[v + 1], values[v + 2], values[v + 3]
        for n in range(BLOCK):
            s.row[n] += (p * first[n] + q * second[n]) + (r * third[n] + t * fourth[n])
    for v in range(whole, len(design)):
        p, first = x[v, a] * x[v, b], values[v]
        for n in range(BLOCK):
            s.row[n] += p * first[n]


@inner
def _prepare(design: np.ndarray, weights: np.ndarray, s: Any) -> None:
    """Fill ``s.inverse`` with (XᵀWX)⁻¹, for the design X and the weights W."""
    for a in range(UNKNOWNS):
        for b in range(a + 1):
            _sum(design, a, b, weights, s)
            for n in range(BLOCK):
                s.inverse[a, b, n] = s.inverse[b, a, n] = s.row[n]
    _invert(s)


@inner
def _solve(design: np.ndarray, weighted_logs: np.ndarray, inverse: np.ndarray, s: Any) -> None:
    for a in range(UNKNOWNS):
        _sum(design, a, np.int64(UNKNOWNS - 1), weighted_logs, s)  # the last column holds ones
        for n in range(BLOCK):
            s.moments[a, n] = s.row[n]
    for a in range(UNKNOWNS):
        for n in range(BLOCK):
            total = 0.0
            for b in range(UNKNOWNS):
                total += inverse[a, b, n] * s.moments[b, n]
            s.solution[a, n] = total


@inlined
def _exp(x: float) -> float:
    """Return exp(x), to 10⁻⁸ where a weight matters. Unlike the library's, it vectorizes."""
    y = (x if x > -600.0 else -600.0) / 256
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y


@inner
def _invert(s: Any) -> None:
    """Gauss-Jordan in place. The matrices are positive definite; a singular one ends as NaN."""
    for p in range(UNKNOWNS):
        for n in range(BLOCK):
            s.row[n] = 1.0 / s.inverse[p, p, n] if s.inverse[p, p, n] > 1e-12 else np.nan
            s.inverse[p, p, n] = 1.0
        for b in range(UNKNOWNS):
            for n in range(BLOCK):
                s.inverse[p, b, n] *= s.row[n]
        for a in range(UNKNOWNS):
            if a != p:
                for n in range(BLOCK):
                    s.row[n] = s.inverse[a, p, n]
                    s.inverse[a, p, n] = 0.0
                for b in range(UNKNOWNS):
                    for n in range(BLOCK):
                        s.inverse[a, b, n] -= s.row[n] * s.inverse[p, b, n]


@inner
def _predict(design: np.ndarray, volume: int, s: Any) -> None:
    d = design[volume]
    x = d[0], d[1], d[2], d[3], d[4], d[5]
    for n in range(BLOCK):
        total = s.solution[UNKNOWNS - 1, n]
        for a in range(UNKNOWNS - 1):
            total += x[a] * s.solution[a, n]
        s.row[n] = total


@inner
def _spread(design: np.ndarray, volume: int, s: Any) -> None:
    """xᵀ (XᵀWX)⁻¹ x into ``other``; times the weight, it is the leverage."""
    d = design[volume]
    x = d[0], d[1], d[2], d[3], d[4], d[5], d[6]
    for n in range(BLOCK):
        s.other[n] = 0.0
    for a in range(UNKNOWNS):
        for n in range(BLOCK):
            total = 0.0
            for b in range(UNKNOWNS):
                total += x[b] * s.inverse[a, b, n]
            s.other[n] += x[a] * total


@kernel
def fit_voxels(
    design: np.ndarray,
    log_signal: np.ndarray,
    weighted: bool,
    solutions: np.ndarray,
    residuals: np.ndarray,
    inverses: np.ndarray,
    work: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Fit the first columns of ``log_signal`` (volumes, voxels; float32), in which NaN marks a missing value.

    Fills ``solutions`` (voxels, 7) and, unless they are empty, ``residuals`` (voxels, volumes) with
    w r / (1 - h) and ``inverses`` (voxels, 6, 7) with the tensor's rows of (XᵀWX)⁻¹. The weights are the
    squared signal that an ordinary fit predicts. A scratch serves one design.
    """
    s, logs, weights, products = scratch[0], work[0], work[1], work[2]
    for first in range(0, len(solutions), BLOCK):
        count, missing = min(BLOCK, len(solutions) - first), 0
        for v in range(len(design)):
            measured, own_logs, own_weights = log_signal[v, first : first + count], logs[v], weights[v]
            for n in range(count):
                absent = math.isnan(measured[n])
                own_logs[n], own_weights[n] = (0.0 if absent else measured[n]), 1.0 - absent
                missing += absent
            for n in range(count, BLOCK):
                own_logs[n], own_weights[n] = 0.0, 1.0
        if missing or s.ordinary[0, 0, 0] == 0 or (len(residuals) and not weighted):
            _prepare(design, weights, s)
        for a in range(UNKNOWNS if not missing and s.ordinary[0, 0, 0] == 0 else 0):
            for b in range(UNKNOWNS):
                for n in range(BLOCK):
                    s.ordinary[a, b, n] = s.inverse[a, b, n]
        _solve(design, logs, s.inverse if missing else s.ordinary, s)
        if weighted:
            for v in range(len(design)):
                _predict(design, v, s)
                own_logs, own_weights, own_products = logs[v], weights[v], products[v]
                for n in range(BLOCK):
                    own_weights[n] *= _exp(2.0 * s.row[n])
                    own_products[n] = own_weights[n] * own_logs[n]
            _prepare(design, weights, s)
            _solve(design, products, s.inverse, s)
        for n in range(count):
            for a in range(UNKNOWNS):
                solutions[first + n, a] = s.solution[a, n]
        if len(residuals) == 0:
            continue
        for v in range(len(design)):
            _predict(design, v, s)
            _spread(design, v, s)
            own_logs, own_weights = logs[v], weights[v]
            for n in range(BLOCK):
                freedom = 1.0 - own_weights[n] * s.other[n]
                freedom = freedom if freedom > _LEAST_FREEDOM else _LEAST_FREEDOM
                s.row[n] = own_weights[n] * (own_logs[n] - s.row[n]) / freedom
            for n in range(count):
                residuals[first + n, v] = s.row[n]
        for n in range(count):
            for a in range(UNKNOWNS - 1):
                for b in range(UNKNOWNS):
                    inverses[first + n, a, b] = s.inverse[a, b, n]

"""The least-squares kernel of the tensor fit. Its innermost loops run across voxels, so they vectorize."""

import math
from typing import Any

import numpy as np

from ..jit import inner, kernel

BLOCK = 64
UNKNOWNS = 7  # six tensor components and the log of the baseline signal

# A lone baseline has leverage 1 and no residual. With slightly uneven b-values it has nearly 1, and
# 1 / (1 - h) would turn a rounding-sized residual into a huge one.
_LEAST_FREEDOM = 0.1

SCRATCH = np.dtype(
    [
        ("inverse", "f8", (UNKNOWNS, UNKNOWNS, BLOCK)),
        ("moments", "f8", (UNKNOWNS, BLOCK)),
        ("solution", "f8", (UNKNOWNS, BLOCK)),
        ("row", "f8", (BLOCK,)),
        ("other", "f8", (BLOCK,)),
    ],
    align=True,
)


@inner
def _solve(design: np.ndarray, logs: np.ndarray, weights: np.ndarray, s: Any) -> None:
    for a in range(UNKNOWNS):
        for n in range(BLOCK):
            s.moments[a, n] = s.solution[a, n] = 0.0
        for v in range(len(design)):
            x = design[v, a]
            for n in range(BLOCK):
                s.moments[a, n] += x * weights[v, n] * logs[v, n]
        for b in range(a + 1):
            for n in range(BLOCK):
                s.row[n] = 0.0
            for v in range(len(design)):
                x = design[v, a] * design[v, b]
                for n in range(BLOCK):
                    s.row[n] += x * weights[v, n]
            for n in range(BLOCK):
                s.inverse[a, b, n] = s.inverse[b, a, n] = s.row[n]
    _invert(s)
    for a in range(UNKNOWNS):
        for b in range(UNKNOWNS):
            for n in range(BLOCK):
                s.solution[a, n] += s.inverse[a, b, n] * s.moments[b, n]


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
    for n in range(BLOCK):
        s.row[n] = 0.0
    for a in range(UNKNOWNS):
        x = design[volume, a]
        for n in range(BLOCK):
            s.row[n] += x * s.solution[a, n]


@inner
def _spread(design: np.ndarray, volume: int, s: Any) -> None:
    """xᵀ (XᵀWX)⁻¹ x into ``other``; times the weight, it is the leverage."""
    for n in range(BLOCK):
        s.other[n] = 0.0
    for a in range(UNKNOWNS):
        for b in range(a + 1):
            x = design[volume, a] * design[volume, b] * (1.0 if a == b else 2.0)
            for n in range(BLOCK):
                s.other[n] += x * s.inverse[a, b, n]


@kernel
def fit_voxels(
    design: np.ndarray,
    log_signal: np.ndarray,
    weighted: bool,
    solutions: np.ndarray,
    residuals: np.ndarray,
    inverses: np.ndarray,
    logs: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Fit each row of ``log_signal`` (voxels, volumes), in which NaN marks a missing value.

    Fills ``solutions`` (voxels, 7) and, unless they are empty, ``residuals`` (voxels, volumes) with
    w r / (1 - h) and ``inverses`` (voxels, 6, 7) with the tensor's rows of (XᵀWX)⁻¹. The weights are the
    squared signal that an ordinary fit predicts. ``logs`` and ``weights`` are (volumes, BLOCK) scratch.
    """
    s = scratch[0]
    for first in range(0, len(log_signal), BLOCK):
        count = min(BLOCK, len(log_signal) - first)
        for n in range(BLOCK):
            for v in range(len(design)):
                value = log_signal[first + min(n, count - 1), v]
                logs[v, n] = 0.0 if math.isnan(value) else value
                weights[v, n] = 0.0 if math.isnan(value) else 1.0
        _solve(design, logs, weights, s)
        if weighted:
            for v in range(len(design)):
                _predict(design, v, s)
                for n in range(BLOCK):
                    weights[v, n] *= math.exp(2.0 * s.row[n])
            _solve(design, logs, weights, s)
        for n in range(count):
            for a in range(UNKNOWNS):
                solutions[first + n, a] = s.solution[a, n]
        if len(residuals) == 0:
            continue
        for v in range(len(design)):
            _predict(design, v, s)
            _spread(design, v, s)
            for n in range(count):
                freedom = max(1.0 - weights[v, n] * s.other[n], _LEAST_FREEDOM)
                residuals[first + n, v] = weights[v, n] * (logs[v, n] - s.row[n]) / freedom
        for n in range(count):
            for a in range(UNKNOWNS - 1):
                for b in range(UNKNOWNS):
                    inverses[first + n, a, b] = s.inverse[a, b, n]

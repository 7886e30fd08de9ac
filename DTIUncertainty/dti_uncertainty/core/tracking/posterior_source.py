"""Friman's posterior over a fixed set of axes: a voxel's likelihood, times a prior on the turn."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import implements, inlined, inner, kernel
from ..random import draw
from .drawing_source import DrawingSource, draw_axis, share
from .tracker import Buffers, Rules, follow

AXES = 1281  # with their opposites, 2,562 points about 4 degrees apart
_AXIS_BITS = 11  # a cache entry is the cumulative likelihood in 21 bits, then the axis
_AXIS_MASK, _WHOLE = 2**_AXIS_BITS - 1, 2**21 - 1
_NEGLIGIBLE = 12.0  # an axis this far below the best log likelihood is left out
_ATTEMPTS = 16

_ONE, _SIXTEENTH, _LIMIT = np.float32(1), np.float32(1 / 16), np.float32(16)
_T2, _T3, _T4, _T5, _T6 = (np.float32(1 / math.factorial(n)) for n in range(2, 7))


class Posterior(NamedTuple):
    """The model's log signal, relative to the baseline, is -alpha b - beta b (g·axis)²."""

    axes: np.ndarray  # (AXES, 3)
    b_values: np.ndarray  # per volume, in 10³ s/mm²
    weighting: np.ndarray  # (volumes, AXES): b (g·axis)²
    logs: np.ndarray  # (rows, volumes): the measured log signal relative to the baseline, NaN if missing
    models: np.ndarray  # (rows, 3): alpha, beta, and 1 / (2 s²)
    prior_power: float
    min_cosine: float  # the prior is 0 for a sharper turn, at which the tracker would stop
    entries: np.ndarray  # the cache, of uint32; it is emptied when full
    spans: np.ndarray  # (rows, 2): each voxel's first entry and its end, which is 0 until it is cached
    used: np.ndarray  # one number: how many entries
    scratch: np.ndarray  # (AXES,) float32


@inlined
def _exp_twice(x: Any) -> Any:
    """exp(2x), to five digits for any signal that a scan can measure. Unlike exp, it vectorizes."""
    x = (x if x > -_LIMIT else -_LIMIT) * _SIXTEENTH
    y = _ONE + x * (_ONE + x * (_T2 + x * (_T3 + x * (_T4 + x * (_T5 + x * _T6)))))
    for _ in range(5):
        y *= y
    return y


@inner
def _log_likelihood(p: Posterior, row: int) -> None:
    """Fill ``p.scratch`` with the log likelihood of every axis in one voxel."""
    total, alpha, beta, precision = p.scratch, p.models[row, 0], p.models[row, 1], p.models[row, 2]
    for a in range(AXES):
        total[a] = 0
    for v in range(len(p.b_values)):
        measured, isotropic, weighting = p.logs[row, v], -alpha * p.b_values[v], p.weighting[v]
        if not math.isnan(measured):
            for a in range(AXES):
                model = isotropic - beta * weighting[a]
                total[a] += model - precision * _exp_twice(model) * (measured - model) * (measured - model)


@inner
def _cache(p: Posterior, row: int) -> None:
    if p.used[0] + AXES > len(p.entries):
        p.used[0] = 0
        for other in range(len(p.spans)):
            p.spans[other, 1] = 0
    _log_likelihood(p, row)
    values, best, total = p.scratch, 0, 0.0
    for a in range(AXES):
        best = a if values[a] > values[best] else best
    highest = values[best]
    for a in range(AXES):
        values[a] = math.exp(values[a] - highest) if values[a] - highest > -_NEGLIGIBLE else 0.0
    values[best] = 1  # even if a wild fit overflowed
    for a in range(AXES):
        total += values[a]
    end, running = p.used[0], 0.0
    for a in range(AXES):
        if values[a] > 0:
            running += values[a]
            p.entries[end] = int(running / total * _WHOLE) << _AXIS_BITS | a
            end += 1
    p.spans[row, 0], p.spans[row, 1], p.used[0] = p.used[0], end, end


@inlined
def _prior(p: Posterior, axis: int, heading: Any) -> Any:
    cosine = abs(p.axes[axis, 0] * heading[0] + p.axes[axis, 1] * heading[1] + p.axes[axis, 2] * heading[2])
    if cosine < p.min_cosine:
        return 0.0
    return cosine if p.prior_power == 1 else cosine**p.prior_power


@inlined
def _from_likelihood(entries: np.ndarray, first: int, end: int, chance: float) -> int:
    wanted, count = (int(chance * _WHOLE) + 1) << _AXIS_BITS, end - first
    while count > 1:
        half = count >> 1
        first += half if entries[first + half - 1] < wanted else 0
        count -= half
    return int(entries[first] & _AXIS_MASK)


@inner
def _from_product(p: Posterior, first: int, end: int, heading: Any, chance: float) -> int:
    total, before = 0.0, 0
    for n in range(first, end):
        cumulative = np.int64(p.entries[n] >> _AXIS_BITS)
        total += (cumulative - before) * _prior(p, p.entries[n] & _AXIS_MASK, heading)
        p.scratch[n - first], before = total, cumulative  # type: ignore[assignment]
    while first < end - 1 and p.scratch[end - first - 2] > chance * total:
        end -= 1
    return int(p.entries[end - 1] & _AXIS_MASK)


@implements(draw_axis, Posterior)
def _draw_axis(p: Posterior, row: int, key: np.uint64, heading: Any) -> tuple[float, float, float]:
    """Draws from the likelihood are accepted by the prior. If it refuses many, the product is summed.

    If the voxel allows no turn that is gentle enough, a sharper one comes back, and ends the fiber.
    """
    if p.spans[row, 1] == 0:
        _cache(p, row)
    first, end = np.int64(p.spans[row, 0]), np.int64(p.spans[row, 1])
    at_seed = heading[0] == 0 and heading[1] == 0 and heading[2] == 0
    for attempt in range(_ATTEMPTS):
        bits = draw(key, np.uint64(attempt))
        axis = _from_likelihood(p.entries, first, end, share(bits, 0))
        if at_seed or share(bits, 1) < _prior(p, axis, heading):
            break
    else:
        axis = _from_product(p, first, end, heading, share(bits, 2))
    return p.axes[axis, 0], p.axes[axis, 1], p.axes[axis, 2]


@kernel
def track_posterior(field: DrawingSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """Track the seeds through the posterior, and return the number of accepted fibers in ``out``."""
    return follow(field, rules, seeds, out)

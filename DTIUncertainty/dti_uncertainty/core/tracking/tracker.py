"""The one tracker: second-order Runge-Kutta steps through any source of directions.

One fiber is a chain of steps that each wait for the last, so the tracker advances many half-fibers at
once, one per lane, and the loops over lanes vectorize. A source is a NamedTuple with an implementation of
``sample`` registered by ``source``, and a cached kernel that calls ``follow``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..jit import implements, inlined, inner
from .regions import Regions, passes

LANES = 128
ACCEPTED, SEED_OUTSIDE_MASK, SEED_BELOW_MIN_FA, TOO_SHORT, MISSED_INCLUDE, ENTERED_EXCLUDE = range(6)

_HALF, _ONE = np.float32(0.5), np.float32(1)

LANE_STATE = np.dtype(
    [
        ("probe", "f4", (3, LANES)),  # where the source is asked, in RAS
        ("direction", "f4", (3, LANES)),  # its answer: a unit vector of either sign,
        ("fa", "f4", (LANES,)),  # the anisotropy,
        ("inside", "f4", (LANES,)),  # and the interpolated mask
        ("position", "f4", (3, LANES)),  # the half-fiber's last point
        ("heading", "f4", (3, LANES)),  # its last step's direction
        ("turn", "f4", (LANES,)),  # the cosine between its last two steps
        ("half", "i4", (LANES,)),  # which half-fiber is in the lane: 2 x seed, plus 1 if backwards
        ("steps", "i4", (LANES,)),  # by half-fiber, not by lane
    ],
    align=True,
)


class Rules(NamedTuple):
    """When a fiber stops, and which are kept."""

    step: np.float32
    min_fa: np.float32
    min_cosine: np.float32
    min_steps: int
    max_steps: int
    include: Regions
    exclude: Regions


class Buffers(NamedTuple):
    """The tracker's scratch and output, for one chunk of seeds."""

    lanes: np.ndarray  # one LANE_STATE record
    trail: np.ndarray  # (max_steps, LANES, 3): the points of each half-fiber
    outcomes: np.ndarray  # per seed
    points: np.ndarray  # of the accepted fibers, end to end
    offsets: np.ndarray


def sample(field: Any, lanes: Any, count: int) -> None:
    """Fill ``direction``, ``fa`` and ``inside`` from ``probe``, for the first ``count`` lanes.

    ``heading`` is the direction in which the fiber arrives, and zero at a seed.
    """
    raise TypeError("sample() can only be called from a kernel")


def source(kind: type) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register the decorated function as ``sample`` for one kind of source."""
    return implements(sample, kind)


@inlined
def _cosine(lanes: Any, n: int) -> Any:
    d, h = lanes.direction, lanes.heading
    return d[0, n] * h[0, n] + d[1, n] * h[1, n] + d[2, n] * h[2, n]


@inner
def _start(field: Any, rules: Rules, seeds: np.ndarray, outcomes: np.ndarray, lanes: Any) -> int:
    """Put both halves of every usable seed in a lane. Returns the number of lanes in use."""
    for n in range(len(seeds)):
        for axis in range(3):
            lanes.probe[axis, n], lanes.heading[axis, n] = seeds[n, axis], 0
    sample(field, lanes, len(seeds))
    count = 0
    for n in range(len(seeds)):
        lanes.steps[2 * n] = lanes.steps[2 * n + 1] = 0
        if lanes.inside[n] < _HALF:
            outcomes[n] = SEED_OUTSIDE_MASK
        elif not lanes.fa[n] >= rules.min_fa:
            outcomes[n] = SEED_BELOW_MIN_FA
        else:
            outcomes[n] = ACCEPTED
            lanes.half[count], lanes.half[count + 1] = 2 * n, 2 * n + 1
            for axis in range(3):
                lanes.position[axis, count] = lanes.position[axis, count + 1] = seeds[n, axis]
                lanes.heading[axis, count] = lanes.direction[axis, n]
                lanes.heading[axis, count + 1] = -lanes.direction[axis, n]
            count += 2
    for n in range(count):
        for axis in range(3):
            lanes.direction[axis, n] = lanes.heading[axis, n]
    return count


@inner
def _step(field: Any, step: np.float32, lanes: Any, count: int) -> None:
    """Leave each lane's next point in ``probe``, with the source's answer there."""
    padded = (count + 7) & ~7  # whole vectors are quicker than a scalar tail
    for n in range(padded):
        reach = _HALF * step if _cosine(lanes, n) >= 0 else -_HALF * step
        for axis in range(3):
            lanes.probe[axis, n] = lanes.position[axis, n] + reach * lanes.direction[axis, n]
    sample(field, lanes, count)
    for n in range(padded):
        cosine = _cosine(lanes, n)
        sign = _ONE if cosine >= 0 else -_ONE
        lanes.turn[n] = sign * cosine
        for axis in range(3):
            lanes.heading[axis, n] = sign * lanes.direction[axis, n]
            lanes.probe[axis, n] = lanes.position[axis, n] + step * lanes.heading[axis, n]
    sample(field, lanes, count)


@inner
def _grow(field: Any, rules: Rules, lanes: Any, count: int, trail: np.ndarray) -> None:
    for steps in range(rules.max_steps):
        if count == 0:
            break
        _step(field, rules.step, lanes, count)
        for n in range(count - 1, -1, -1):
            half = lanes.half[n]
            if lanes.inside[n] >= _HALF and lanes.fa[n] >= rules.min_fa and lanes.turn[n] >= rules.min_cosine:
                lanes.steps[half] = steps + 1
                for axis in range(3):
                    trail[steps, half, axis] = lanes.position[axis, n] = lanes.probe[axis, n]
            else:  # it stops, and the last lane takes its place
                count -= 1
                lanes.half[n] = lanes.half[count]
                for axis in range(3):
                    lanes.position[axis, n] = lanes.position[axis, count]
                    lanes.heading[axis, n] = lanes.heading[axis, count]
                    lanes.direction[axis, n] = lanes.direction[axis, count]


@inner
def _judge(rules: Rules, points: np.ndarray, first: int, end: int) -> int:
    if end - first - 1 < rules.min_steps:
        return TOO_SHORT
    for region in range(len(rules.include.records)):
        if not passes(rules.include, region, points, first, end):
            return MISSED_INCLUDE
    for region in range(len(rules.exclude.records)):
        if passes(rules.exclude, region, points, first, end):
            return ENTERED_EXCLUDE
    return ACCEPTED


@inner
def follow(field: Any, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """Track from every seed in both directions. Returns the number of accepted fibers in ``out``."""
    lanes, points, trail = out.lanes[0], out.points, out.trail
    accepted = 0
    for start in range(0, len(seeds), LANES // 2):
        batch, outcomes = seeds[start : start + LANES // 2], out.outcomes[start:]
        _grow(field, rules, lanes, _start(field, rules, batch, outcomes, lanes), trail)
        for n in range(len(batch)):
            if outcomes[n] != ACCEPTED:
                continue
            # Too long a fiber ends where it would if both halves grew at the same pace.
            forward, backward = lanes.steps[2 * n], lanes.steps[2 * n + 1]
            back = min(backward, max(rules.max_steps // 2, rules.max_steps - forward))
            ahead = min(forward, rules.max_steps - back)
            middle = out.offsets[accepted] + back
            for axis in range(3):
                points[middle, axis] = batch[n, axis]
            for m in range(back):
                for axis in range(3):
                    points[middle - 1 - m, axis] = trail[m, 2 * n + 1, axis]
            for m in range(ahead):
                for axis in range(3):
                    points[middle + 1 + m, axis] = trail[m, 2 * n, axis]
            outcomes[n] = _judge(rules, points, middle - back, middle + ahead + 1)
            if outcomes[n] == ACCEPTED:
                accepted += 1
                out.offsets[accepted] = middle + ahead + 1
    return accepted

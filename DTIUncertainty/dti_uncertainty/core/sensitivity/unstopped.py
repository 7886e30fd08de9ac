"""Zero-threshold tracking: each point stores the thresholds that would cut it off.

The thresholds only end a fiber and never bend it, so one pass of the ordinary tracker holds the fibers of
all of them. Both halves keep their full length, because cutting one leaves more room for the other.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.analysis.sensitivity import NEVER, ThresholdFibers
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.limits import MAX_THRESHOLD_POINTS
from ..jit import inner, kernel
from ..threads import PerThread, Runner, chunks
from ..tracking.fibers import Tracking, buffers
from ..tracking.regions import Regions, passes
from ..tracking.tracker import LANES, Buffers, Rules

_BATCH = LANES // 2  # the tracker's trail holds one batch


class _Kept(NamedTuple):
    """The fibers of one batch that some thresholds may accept, with what decides that."""

    points: np.ndarray
    values: np.ndarray  # per point: the least anisotropy and cosine since the seed, and its own FA
    halves: np.ndarray  # per fiber: the steps back and ahead
    include_steps: np.ndarray
    exclude_steps: np.ndarray


@inner
def _first_step(regions: Regions, region: int, points: np.ndarray, seed: int, steps: int, sign: int) -> int:
    """After how many steps from the seed the fiber has met the region."""
    if passes(regions, region, points, seed, seed + 1):
        return 0
    if not passes(
        regions, region, points, min(seed, seed + sign * steps), max(seed, seed + sign * steps) + 1
    ):
        return NEVER
    for step in range(1, steps):
        first = seed + step - 1 if sign > 0 else seed - step
        if passes(regions, region, points, first, first + 2):
            return step
    return steps


@inner
def _copy_half(out: Buffers, half: int, steps: int, sign: int, channel: int, seed: int, kept: _Kept) -> None:
    for step in range(1, steps + 1):
        row, point_values = seed + sign * step, out.marks[step, half]
        for axis in range(3):
            kept.points[row, axis] = out.trail[step - 1, half, axis]
        kept.values[row, 0] = min(kept.values[row - sign, 0], point_values[channel])
        kept.values[row, 1] = min(kept.values[row - sign, 1], point_values[2])
        kept.values[row, 2] = point_values[0]


@kernel
def _collect(rules: Rules, seeds: np.ndarray, out: Buffers, channel: int, kept: _Kept) -> int:
    """Join the halves of the batch just tracked. Returns how many fibers some thresholds may accept."""
    count = first = 0
    for n in range(len(seeds)):
        back, ahead = out.lanes[0].steps[2 * n + 1], out.lanes[0].steps[2 * n]
        if back + ahead < rules.min_steps:
            continue
        seed, point_values = first + back, out.marks[0, 2 * n]
        for axis in range(3):
            kept.points[seed, axis] = seeds[n, axis]
        kept.values[seed, 0], kept.values[seed, 1], kept.values[seed, 2] = (
            point_values[channel],
            1,
            point_values[0],
        )
        kept.halves[count, 0], kept.halves[count, 1] = back, ahead
        for side in range(2):
            sign, steps = 2 * side - 1, np.int64(kept.halves[count, side])
            _copy_half(out, 2 * n + 1 - side, steps, sign, channel, seed, kept)
            for region in range(len(rules.include.records)):
                met = _first_step(rules.include, region, kept.points, seed, steps, sign)
                kept.include_steps[count, region, side] = met
            kept.exclude_steps[count, side] = NEVER
            for region in range(len(rules.exclude.records)):
                met = _first_step(rules.exclude, region, kept.points, seed, steps, sign)
                kept.exclude_steps[count, side] = min(kept.exclude_steps[count, side], met)
        possible = kept.exclude_steps[count, 0] > 0
        for region in range(len(rules.include.records)):
            met_at, excluded_at = kept.include_steps[count, region], kept.exclude_steps[count]
            possible &= (met_at[0] < excluded_at[0]) | (met_at[1] < excluded_at[1])
        if possible:
            count, first = count + 1, seed + ahead + 1
    return count


def track_unstopped(
    tracking: Tracking, anisotropy: str, runner: Runner
) -> tuple[ThresholdFibers, np.ndarray]:
    """The fibers, and the FA at each point. ``tracking`` was set up with both thresholds at their loosest."""
    rules, channel = tracking.rules, ("fa", "linear").index(anisotropy)
    unjudged = rules._replace(min_steps=rules.max_steps + 1)
    scratch = PerThread(lambda: _scratch(tracking, anisotropy))

    def track(part: slice) -> _Kept:
        (source, out, kept), seeds = scratch.get(), tracking.seeds[part]
        tracking.field.follow(source, unjudged, seeds, out)
        count = _collect(rules, seeds, out, channel, kept)
        rows = kept.halves[:count].sum() + count
        return _Kept(*(a[:rows].copy() for a in kept[:2]), *(a[:count].copy() for a in kept[2:]))

    parts: list[_Kept] = []
    total = 0
    for part in runner.map(f"Tracking {tracking.name}", track, chunks(len(tracking.seeds), _BATCH)):
        if len(part.points) or not parts:
            parts.append(part)
        if (total := total + len(part.points)) > MAX_THRESHOLD_POINTS:
            raise InputError(
                f"With no threshold, the tract '{tracking.name}' has over {MAX_THRESHOLD_POINTS:,} points. "
                "Raise the seed spacing or the step, lower the maximum length, or add an include region."
            )
    kept = _Kept(*map(np.concatenate, zip(*parts, strict=True)))
    offsets = np.append(0, np.cumsum(kept.halves.sum(axis=1) + 1))
    anisotropies, cosines, fa = (np.ascontiguousarray(column) for column in kept.values.T)
    return ThresholdFibers(
        Bundle(kept.points, offsets), offsets[:-1] + kept.halves[:, 0], anisotropies, cosines,
        kept.include_steps, kept.exclude_steps,
        anisotropy, tracking.settings.step, rules.min_steps, rules.max_steps,
    ), fa  # fmt: skip


def _scratch(tracking: Tracking, anisotropy: str) -> tuple[Any, Buffers, _Kept]:
    rules, source = tracking.rules, tracking.field.source()
    if anisotropy == "linear":
        source = source._replace(reading=source.reading._replace(classifies=True))
    rows = _BATCH * (2 * rules.max_steps + 1)
    kept = _Kept(
        points=np.empty((rows, 3), np.float32),
        values=np.empty((rows, 3), np.float32),
        halves=np.empty((_BATCH, 2), np.int32),
        include_steps=np.empty((_BATCH, len(rules.include.records), 2), np.int32),
        exclude_steps=np.empty((_BATCH, 2), np.int32),
    )
    return source, buffers(rules, _BATCH, marks=True), kept

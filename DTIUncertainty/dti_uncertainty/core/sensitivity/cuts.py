"""Where each fiber ends in every cell of one row of the threshold plane.

A row's cuts are (angles, fibers, 2): the steps that are kept back and ahead of the seed, or -1 twice for a
rejected fiber. From one cell to the next few of them change, and each feature is updated by those alone.
``measure.thresholds`` is the same filter for one pair, without numba.
"""

from typing import Any, NamedTuple

import numpy as np

from ...model.analysis.sensitivity import ThresholdFibers
from ..jit import inlined, inner, kernel


class Fibers(NamedTuple):
    """``ThresholdFibers`` as kernels read them."""

    points: np.ndarray
    offsets: np.ndarray
    seeds: np.ndarray
    anisotropies: np.ndarray
    cosines: np.ndarray
    include_steps: np.ndarray
    exclude_steps: np.ndarray
    min_steps: int
    max_steps: int


def packed(tracked: ThresholdFibers) -> Fibers:
    """Return the fibers as kernels read them. No array is copied."""
    return Fibers(
        tracked.fibers.points, tracked.fibers.offsets, tracked.seed_points,
        tracked.anisotropies, tracked.cosines,
        tracked.include_steps, tracked.exclude_steps, tracked.min_steps, tracked.max_steps,
    )  # fmt: skip


@inlined
def changed(cuts: np.ndarray, cell: int, fiber: int) -> Any:
    """Whether the fiber differs from the cell before. Before the first, all are rejected."""
    if cell == 0:
        return cuts[0, fiber, 0] >= 0
    now, before = cuts[cell, fiber], cuts[cell - 1, fiber]
    return (now[0] != before[0]) | (now[1] != before[1])


@inner
def _accepted(fibers: Fibers, fiber: int, back: int, ahead: int) -> bool:
    excluded_at = fibers.exclude_steps[fiber]
    accepted = (back + ahead >= fibers.min_steps) & (back < excluded_at[0]) & (ahead < excluded_at[1])
    for met_at in fibers.include_steps[fiber]:
        accepted &= (back >= met_at[0]) | (ahead >= met_at[1])
    return accepted


@inlined
def _extended(fibers: Fibers, row: int, last: int, sign: int, anisotropy: Any, cosine: Any) -> int:
    while row != last and fibers.anisotropies[row + sign] >= anisotropy:
        if fibers.cosines[row + sign] < cosine:
            break
        row += sign
    return row


@kernel
def cut_row(fibers: Fibers, anisotropy: np.float32, cosines: np.ndarray, cuts: np.ndarray) -> None:
    """Fill ``cuts`` for one anisotropy. ``cosines`` descend, so each half only grows from cell to cell."""
    for fiber in range(len(fibers.seeds)):
        first = last = seed = fibers.seeds[fiber]
        kept = (-1, -1)
        for cell in range(len(cosines)):
            before = last - first
            first = _extended(fibers, first, fibers.offsets[fiber], -1, anisotropy, cosines[cell])
            last = _extended(fibers, last, fibers.offsets[fiber + 1] - 1, 1, anisotropy, cosines[cell])
            if last - first > before:
                back = min(seed - first, max(fibers.max_steps // 2, fibers.max_steps - (last - seed)))
                ahead = min(last - seed, fibers.max_steps - back)
                kept = (back, ahead) if _accepted(fibers, fiber, back, ahead) else (-1, -1)
            cuts[cell, fiber, 0], cuts[cell, fiber, 1] = kept

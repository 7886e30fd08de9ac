"""The distance to the tumor along one row of cuts.

Every point has a lower bound for the stretch from its seed to it. The exact distance of a stretch is
measured only when that bound could decide a cell, and is then kept.
"""

import math
from typing import NamedTuple

import numpy as np

from ...model.geometry.surface import CONTACT_MM
from ..jit import inner, kernel
from ..proximity.search import Target, fiber_distance, square_at_least
from .cuts import Fibers


class Stretches(NamedTuple):
    """Per point, about the stretch from its seed to it. Threads share them, and write equal values."""

    bounds: np.ndarray
    places: np.ndarray  # the point at which the bound is reached
    exact: np.ndarray  # negative until known


@kernel
def bound_stretches(
    target: Target, fibers: Fibers, first: int, end: int, step: float, out: Stretches
) -> None:
    """Fill in the lower bounds of the fibers ``first`` to ``end``, whose segments are at most ``step``."""
    for fiber in range(first, end):
        seed = fibers.seeds[fiber]
        for sign in (-1, 1):
            least, at, skipped = np.inf, seed, 0
            for n in range(seed, fibers.offsets[fiber + 1] if sign > 0 else fibers.offsets[fiber] - 1, sign):
                if skipped > 0 or least == 0:
                    skipped -= 1
                else:
                    here = math.sqrt(square_at_least(target, fibers.points, n))
                    if here < least:
                        least, at = here, n
                    skipped = int((here - least) / step)  # those points cannot be nearer than ``least``
                bound = math.sqrt(max(least**2 - step**2 / 4, 0.0))
                out.bounds[n], out.places[n] = (bound if bound > CONTACT_MM else 0.0), at


@inner
def _exact(target: Target, fibers: Fibers, known: Stretches, seed: int, n: int, pair: np.ndarray) -> float:
    if known.exact[n] < 0:
        first = min(seed, n)
        own = fibers.points[first : max(seed, n) + 1]
        known.exact[n] = fiber_distance(target, own, known.places[n] - first, pair)
    return float(known.exact[n])


@kernel
def measure_row(
    target: Target, fibers: Fibers, known: Stretches, cuts: np.ndarray, pair: np.ndarray, least: np.ndarray
) -> None:
    """Fill ``least`` with each cell's distance, or NaN. ``pair`` (2, 3) is scratch."""
    for cell in range(len(cuts)):
        best, lowest, likely = np.inf, np.inf, (0, 0)
        for settled in (False, True):  # the stretch of the lowest bound first: it rules out most others
            for fiber in range(len(fibers.seeds)):
                if cuts[cell, fiber, 0] < 0:
                    continue
                seed = fibers.seeds[fiber]
                for n in (seed - cuts[cell, fiber, 0], seed + cuts[cell, fiber, 1]):
                    if settled and known.bounds[n] < best:
                        best = min(best, _exact(target, fibers, known, seed, n, pair))
                    elif not settled and known.bounds[n] < lowest:
                        lowest, likely = known.bounds[n], (seed, n)
            if not settled and lowest < np.inf:
                best = _exact(target, fibers, known, likely[0], likely[1], pair)
        least[cell] = best if best < np.inf else np.nan

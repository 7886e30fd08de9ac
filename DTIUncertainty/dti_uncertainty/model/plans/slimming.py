"""As much of a plan as a scene keeps. No bound or margin depends on what is left out."""

from dataclasses import replace

import numpy as np

from ..geometry.bundle import Bundle
from .results import Plan, TractResult
from .whole import FAR_MM

_FAR_FIBERS, _SAMPLED_FIBERS = 100, 4000  # of each far tract, and of all named tracts' samples together
_STEPS_PER_MM = 32  # points on such a lattice take half the room once they are compressed


def slimmed(plan: Plan) -> Plan:
    """The plan with smaller samples of its named tracts' fibers, and without the far ones' densities."""
    each = _SAMPLED_FIBERS // max(sum(bool(tract.sample) for tract in plan.tracts), 1)
    return replace(plan, tracts=tuple(_slimmed(tract, each) for tract in plan.tracts))


def is_slimmed(tract: TractResult) -> bool:
    """Whether it is a named tract so far from the tumor that a scene keeps little of it."""
    is_far = (tract.distance_mm.lower_bound or 0) > FAR_MM + tract.allowance_mm
    return is_far and bool(tract.whole and tract.whole.parts)


def _slimmed(tract: TractResult, sampled: int) -> TractResult:
    whole, bound = tract.whole, tract.bound
    if not (whole and whole.parts and bound):
        return tract
    if is_slimmed(tract):
        whole = replace(whole, density=None, fibers=whole.fibers.thinned(_FAR_FIBERS))
    parts = tuple(replace(part, border=_on_lattice(part.border)) for part in whole.parts)
    whole = replace(whole, fibers=_rounded(whole.fibers), parts=parts)
    return replace(
        tract,
        whole=whole,
        bound=replace(bound, fibers=bound.fibers and whole.fibers),
        sample=tract.sample and _rounded(tract.sample.thinned(sampled)),
    )


def _rounded(fibers: Bundle) -> Bundle:
    return replace(fibers, points=_on_lattice(fibers.points))


def _on_lattice(points: np.ndarray) -> np.ndarray:
    return np.asarray(np.rint(points * _STEPS_PER_MM) / _STEPS_PER_MM, np.float32)

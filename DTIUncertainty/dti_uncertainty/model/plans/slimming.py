"""As much of a plan as a scene keeps."""

from dataclasses import replace

from .results import Plan, TractResult
from .whole import FAR_MM

_FAR_FIBERS = 100


def slimmed(plan: Plan) -> Plan:
    """The plan without the far tracts' densities, and with fewer of their fibers. No distance needs them."""
    return replace(plan, tracts=tuple(map(_slimmed, plan.tracts)))


def _slimmed(tract: TractResult) -> TractResult:
    whole, bound = tract.whole, tract.bound
    if not (whole and bound and bound.closest) or bound.closest.distance_mm <= FAR_MM + tract.allowance_mm:
        return tract
    whole = replace(whole, density=None, fibers=whole.fibers.thinned(_FAR_FIBERS))
    return replace(tract, whole=whole, bound=replace(bound, fibers=bound.fibers and whole.fibers))

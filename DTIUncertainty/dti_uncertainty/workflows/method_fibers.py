"""What a method found of a tract. ``compare`` and ``cohort`` take it from here, with or without a tumor."""

from dataclasses import dataclass

from ..model.errors import Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.plans.results import Distances, Tracked, TractResult
from ..model.plans.whole import Part
from ..model.tracking.settings import Settings
from .track import is_followed_whole


@dataclass(frozen=True, eq=False)
class MethodFibers:
    """For a probabilistic method, ``fibers`` are a sample and ``count`` is the mean of the realizations.

    For a whole tract they are a sample too, and ``count`` is how many of 1,000 seeds gave a fiber.
    """

    fibers: Bundle
    count: float
    outcomes: dict[str, int]
    reproducibility_map: Volume | None
    warnings: tuple[Notice, ...]
    distances: Distances | None = None


def method_fibers(result: TractResult | Tracked, settings: Settings) -> MethodFibers:
    """The same fibers, count and map, whether the tract was planned beside a tumor or only tracked."""
    parts: tuple[Part, ...] = ()
    if isinstance(result, Tracked):
        fibers, count, parts, distances = result.fibers, result.fiber_count, result.parts, None
    elif result.whole and result.definition and is_followed_whole(result.definition, settings):
        fibers, count, parts, distances = result.whole.fibers, 0.0, result.whole.parts, result.distance_mm
    else:
        runs, distances = result.realizations, result.distance_mm
        fibers = (result.sample if runs else result.fibers) or Bundle.from_fibers([])
        count = float(runs.fiber_counts.mean() if runs else len(fibers))
    if parts and fibers:
        count = 1000 * sum(part.accepted_share for part in parts) / len(parts)
    visits = None if parts else result.reproducibility_map
    return MethodFibers(fibers, count, result.outcomes, visits, result.warnings, distances)

"""What a method found of a tract. ``compare`` and ``cohort`` take it from here, with or without a tumor."""

from dataclasses import dataclass

from ..model.errors import Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.plans.results import Distances, Tracked, TractResult


@dataclass(frozen=True, eq=False)
class MethodFibers:
    """For a probabilistic method, ``fibers`` are a sample and ``count`` is the mean of the realizations."""

    fibers: Bundle
    count: float
    outcomes: dict[str, int]
    reproducibility_map: Volume | None
    warnings: tuple[Notice, ...]
    distances: Distances | None = None


def method_fibers(result: TractResult | Tracked) -> MethodFibers:
    """The same fibers, count and map, whether the tract was planned beside a tumor or only tracked."""
    if isinstance(result, Tracked):
        fibers, count, distances = result.fibers, result.fiber_count, None
    else:
        runs, distances = result.realizations, result.distance_mm
        fibers = (result.sample if runs else result.fibers) or Bundle.from_fibers([])
        count = float(runs.fiber_counts.mean() if runs else len(fibers))
    return MethodFibers(
        fibers, count, result.outcomes, result.reproducibility_map, result.warnings, distances
    )

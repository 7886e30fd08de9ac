"""What the pictures of one tract show."""

from dataclasses import dataclass

import numpy as np

from ...display.colours import plan_colours
from ...model.geometry.bundle import Bundle
from ...model.plans.results import ClosestPair, Plan, TractResult


@dataclass(frozen=True, eq=False)
class Subject:
    """A reconstructed tract, with the closest pair and the fibers that stand for it."""

    plan: Plan
    result: TractResult
    colour: tuple[float, float, float]
    pair: ClosestPair
    pair_source: str  # what the pair was measured to
    fibers: Bundle
    fiber_source: str

    def drawn_fibers(self, most: int) -> Bundle:
        """About ``most`` fibers, always with the one that passes nearest the closest pair."""
        if len(self.fibers) <= most:
            return self.fibers
        point = np.argmin(((self.fibers.points - self.pair.tract_point) ** 2).sum(axis=1))
        nearest = self.fibers.subset([self.fibers.fiber_of_point()[point]])
        return Bundle.joined([self.fibers.thinned(most), nearest])


def subject_of(plan: Plan, number: int) -> Subject | None:
    """None if tract ``number`` has no distance to show."""
    result = plan.tracts[number]
    if result.fibers:
        fibers, fiber_source = result.fibers, "deterministic fibers" if plan.scan else "fibers"
    elif not result.sample and result.bound and result.bound.fibers:
        fibers, fiber_source = result.bound.fibers, "fibers recovered through free water"
    else:
        fibers, fiber_source = result.sample or Bundle.from_fibers([]), "sample of the realizations' fibers"
    candidates = (
        (result.closest, f"the {fiber_source}"),
        (result.realizations and result.realizations.typical(), "the fibers of the median realization"),
        (result.graph and result.graph.at(plan.settings.margin_level), "the margin"),
        (result.graph and result.graph.at(result.graph.levels[-1]), "the map's highest value"),
        (result.boundary_closest, "the boundary"),
        (result.bound and result.bound.closest, "the outer margin"),
    )
    for pair, source in candidates:
        if pair:
            return Subject(plan, result, plan_colours(plan)[number], pair, source, fibers, fiber_source)
    return None

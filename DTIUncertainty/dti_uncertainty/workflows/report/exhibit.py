"""What the first page's pictures show, whether of a plan in memory or of a stored one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...display.colours import Colour, plan_colours
from ...measure.isosurface import margin_at
from ...measure.samples import fiber_steps, step_samples
from ...measure.surface_distance import nearest_distances
from ...measure.voxelize import centre_voxels
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Mask
from ...model.geometry.surface import Surface
from ...model.plans.overview import Overview, overview
from ...model.plans.results import Plan, TractResult

_MILLIMETRES = Grid((1, 1, 1), np.eye(4))
_INSIDE_REACH_MM = 30.0  # no point inside a margin lies farther from its surface


@dataclass(frozen=True, eq=False)
class ShownTract:
    """One tract. ``margin`` is what its headline was measured to, and ``outline`` that with the allowance."""

    colour: Colour
    margin: Surface | None
    outline: Surface | None
    core: Bundle | None
    whole: Bundle | None


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A plan's words and shapes. ``tracts`` are in the plan's order, and a missing volume is None."""

    overview: Overview
    tumor_name: str
    tumor: Surface | None
    tracts: tuple[ShownTract, ...]
    brain: Volume | None
    fa: Volume | None
    anatomy: Volume | None
    clear: tuple[Volume, float] | None = None  # the mask of the tumor's clear part, and its clearance in mm
    paths: tuple[np.ndarray, ...] = ()  # each trajectory's entry and target

    @cached_property
    def tumor_voxels(self) -> Volume | None:
        """The tumor's mask, in voxels of 1 mm."""
        return centre_voxels(self.tumor, _MILLIMETRES) if self.tumor else None

    @cached_property
    def surface_distances_mm(self) -> np.ndarray | None:
        """Each tumor vertex's distance to the nearest tract, measured as the headlines are.

        It is None if a tract's distance is unknown, since that tract may be anywhere.
        """
        lines = self.overview.headlines
        if self.tumor is None or not lines or any(line.distance_mm is None for line in lines):
            return None
        vertices = self.tumor.vertices
        nearest = np.full(len(vertices), np.inf)
        for line in lines:
            tract, least_mm = self.tracts[line.number], line.distance_mm or 0.0
            if least_mm > min(nearest.max(), max(2 * self.overview.risk_mm, 20.0)) and np.isfinite(
                nearest[0]
            ):
                break
            targets = [tract.margin.vertices] if tract.margin else []
            targets += [step_samples(*fiber_steps(tract.core))[0]] if tract.core and not line.is_bound else []
            if not targets:
                return None
            distances = nearest_distances(vertices, np.vstack(targets))
            if tract.margin and least_mm == 0 and distances.min() < _INSIDE_REACH_MM:
                distances[Mask(centre_voxels(tract.margin, _MILLIMETRES, vertices)).contains(vertices)] = 0
            nearest = np.minimum(nearest, np.maximum(distances - self.overview.allowance_mm, 0))
        return nearest


def exhibit_of(plan: Plan) -> Exhibit:
    """Return what the first page shows of a plan in memory."""
    scan, resection = plan.scan, plan.resection
    level = resection.levels[0] if resection and resection.levels[0].clear_ml else None
    return Exhibit(
        overview=overview(plan),
        tumor_name=plan.tumor.name,
        tumor=plan.tumor.surface,
        tracts=tuple(_shown(plan, *pair) for pair in zip(plan.tracts, plan_colours(plan), strict=True)),
        brain=scan.mask if scan else None,
        fa=scan.fa if scan else None,
        anatomy=plan.alignment.volume if plan.alignment else None,
        clear=(resection.clear(level.clearance_mm), level.clearance_mm) if resection and level else None,
        paths=tuple(np.array([path.trajectory.entry, path.trajectory.target]) for path in plan.trajectories),
    )


def _shown(plan: Plan, result: TractResult, colour: Colour) -> ShownTract:
    whole, shares = result.whole.fibers if result.whole else None, result.reproducibility_map
    if result.bound:
        margin = result.bound.margin.surface if result.bound.margin else None
        wide = result.widened.get("outer_margin")
    elif shares and (reached := margin_at(shares, plan.settings.margin_level)):
        margin, wide = reached.surface, result.widened.get("margin")
    else:
        margin, wide = result.boundary.surface if result.boundary else None, None
    return ShownTract(colour, margin, wide.surface if wide else margin, result.fibers, whole)

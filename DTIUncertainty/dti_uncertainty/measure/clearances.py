"""A plan's outer margins as one object, which measures any tumor and any trajectory without tracking."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import binary_dilation

from ..model.errors import Notice
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Surface, Tumor
from ..model.plans.results import ClosestPair, Plan, TractResult
from ..model.plans.surgical import (
    Approaches,
    ClearPart,
    PathClearance,
    Resection,
    TractBound,
    TractClearance,
    Trajectory,
)
from ..model.tracking.settings import Settings
from .margin import Margin
from .paths import approach_clearances, brain_surface, depths_along, path_clearance
from .quick_bounds import QuickBounds
from .resection import MarginField, limiting, sampled, tumor_voxels
from .tumor import inside

_UNSCANNED_MM = 5.0
_AHEAD_VOXELS = 8


class Clearances:
    """Keep it for as long as the tracts stay the same: it remembers what it has measured.

    Its figures agree with the distances to the margins' triangles within 0.25 mm, and err on the near side.
    """

    def __init__(self, tracts: Sequence[TractResult]) -> None:
        self._names = [tract.name for tract in tracts]
        self._margins = {
            number: Margin(tract.bound.margin, tract.whole.parts if tract.whole else ())
            for number, tract in enumerate(tracts)
            if tract.bound and tract.bound.margin
        }
        self._field = MarginField(list(self._margins.values()))
        self._quick: QuickBounds | None = None

    def holds_for(self, tracts: Sequence[TractResult]) -> bool:
        """Return whether these tracts have the names and the margins that this was made from."""
        other = Clearances(tracts)
        if (other._names, list(other._margins)) != (self._names, list(self._margins)):
            return False
        return all(
            np.array_equal(own.vertices, other._margins[number].vertices)
            and [part.name for part in own.parts] == [part.name for part in other._margins[number].parts]
            for number, own in self._margins.items()
        )

    def bounds(self, tumor: Tumor) -> tuple[TractBound, ...]:
        """Return each tract's lower bound from this tumor, and its parts', before the allowance."""
        quick = self._quick = QuickBounds(tumor, self._quick)
        return tuple(
            quick.to_margin(name, self._margins[number])
            if number in self._margins
            else TractBound(name, None)
            for number, name in enumerate(self._names)
        )

    def prepare(self, tumor: Tumor) -> None:
        """Measure the tumor's surroundings ahead, so that its first edits are as quick as later ones."""
        self.bounds(tumor)
        if self._margins:
            voxels = tumor_voxels(tumor).cropped(padding=_AHEAD_VOXELS)
            self._field.at(Volume(binary_dilation(voxels.data, iterations=_AHEAD_VOXELS), voxels.grid))

    def resection(
        self, tumor: Tumor, settings: Settings, bounds: Sequence[TractBound] = (), scanned: Grid | None = None
    ) -> Resection:
        """Return the tumor's resection map at the settings' clearances. Missing ``bounds`` are measured.

        Nothing outside ``scanned`` counts as clear.
        """
        voxels = tumor_voxels(tumor)
        places = np.flatnonzero(voxels.data)
        distances, owners = np.full(len(places), np.inf, np.float32), np.zeros(len(places), int)
        if self._margins:
            distances, owners = self._field.at(voxels)
        cleared = (distances - np.float32(settings.allowance)).clip(0)
        volume_ml, unscanned = tumor.surface.volume_mm3() / 1000, _unscanned(voxels, scanned)
        is_known = len(self._margins) == len(self._names) and (unscanned is None or ~unscanned[voxels.data])

        def divided(clearance_mm: float) -> ClearPart:
            is_near = cleared < clearance_mm
            near, clear, unknown = (
                float(flags.mean()) for flags in (is_near, ~is_near & is_known, ~(is_near | is_known))
            )
            volumes = clear * volume_ml, clear, near * volume_ml, unknown * volume_ml
            if not len(rows := sampled(is_near)):
                return ClearPart(clearance_mm, *volumes)
            points = voxels.grid.to_ras(np.transpose(np.unravel_index(places[rows], voxels.grid.shape)))
            margins = list(self._margins.values())
            number, parts, phrase = limiting(margins, points, distances[rows], owners[rows])
            return ClearPart(clearance_mm, *volumes, self._names[list(self._margins)[number]], parts, phrase)

        values = np.full(voxels.grid.shape, np.nan, np.float32)
        values[voxels.data] = cleared
        levels = tuple(map(divided, sorted({settings.clearance, settings.second_clearance})))
        bounds = tuple(bounds) or self.bounds(tumor)
        return Resection(tumor.name, volume_ml, Volume(values, voxels.grid), levels, bounds, unscanned)

    def trajectory(
        self,
        trajectory: Trajectory,
        settings: Settings,
        tumor: Tumor | None = None,
        scanned: Grid | None = None,
    ) -> PathClearance:
        """Return the trajectory's clearance from each tract. It warns of a stretch outside ``scanned``."""
        depths = depths_along(trajectory)
        tracts = tuple(
            path_clearance(name, self._margins[number], trajectory, settings.allowance)
            if number in self._margins
            else TractClearance(name)
            for number, name in enumerate(self._names)
        )
        points, warnings = trajectory.at(depths), []
        if scanned and (unscanned := (~scanned.contains(points)).mean() * depths[-1]) > _UNSCANNED_MM:
            message = f"It runs outside the scan for {unscanned:.0f} mm, where no tract could be followed."
            warnings.append(Notice("trajectory-leaves-scan", message))
        in_tumor = inside(tumor, points) if tumor else None
        return PathClearance(trajectory, depths, tracts, in_tumor, warnings=tuple(warnings))

    def approaches(self, trajectory: Trajectory, settings: Settings, brain: Surface) -> Approaches:
        """Return the clearance that the trajectory would have if it entered at each vertex of ``brain``."""
        distances = approach_clearances(
            list(self._margins.values()), brain.vertices, np.array(trajectory.target)
        )
        cleared = (distances - trajectory.radius_mm - settings.allowance).clip(0).astype(np.float32)
        if len(self._margins) < len(self._names):
            cleared[cleared > 0] = np.nan
        return Approaches(brain, cleared)


def _unscanned(voxels: Volume, scanned: Grid | None) -> np.ndarray | None:
    """Return the flags of a mask's voxels that lie outside the scan, or None if it has none."""
    corners = np.indices((2, 2, 2)).reshape(3, -1).T * np.subtract(voxels.grid.shape, 1)
    if scanned is None or scanned.contains(voxels.grid.to_ras(corners)).all():
        return None
    flags = voxels.data.copy()
    flags[voxels.data] = ~scanned.contains(voxels.grid.to_ras(np.argwhere(voxels.data)))
    return flags if flags.any() else None


def _scanned(plan: Plan) -> Grid | None:
    return plan.scan.mask.grid if plan.scan else None


def with_resection(plan: Plan, clearances: Clearances | None = None) -> Plan:
    """Return the plan with the resection maps of its tumor and its compartments, by its settings."""
    clearances = clearances or Clearances(plan.tracts)
    bounds = [
        TractBound(tract.name, tract.distance_mm.lower_bound, tract.bound.parts_mm if tract.bound else ())
        for tract in plan.tracts
    ]
    plan = replace(plan, resection=clearances.resection(plan.tumor, plan.settings, bounds, _scanned(plan)))
    return with_compartments(plan, plan.compartments, clearances)


def with_compartments(plan: Plan, compartments: Sequence[Tumor], clearances: Clearances) -> Plan:
    """Return the plan with these compartments of its tumor, each with its own resection map."""
    maps = (clearances.resection(part, plan.settings, scanned=_scanned(plan)) for part in compartments)
    return replace(plan, compartments=tuple(compartments), compartment_resections=tuple(maps))


def with_tumor(plan: Plan, tumor: Tumor, clearances: Clearances | None = None) -> Plan:
    """Return the plan with the bounds and the resection map of an edited tumor, which has no compartments.

    The core's figures, the warnings and any reason for giving no bound are still the earlier tumor's.
    """
    clearances = clearances or Clearances(plan.tracts)
    resection, tracts = clearances.resection(tumor, plan.settings, scanned=_scanned(plan)), []
    for tract, anew in zip(plan.tracts, resection.bounds, strict=True):
        bound = tract.bound
        if bound and anew.lower_bound is not None:
            closest = ClosestPair(anew.lower_bound, *np.array(anew.points))
            bound = replace(bound, closest=closest, parts_mm=anew.parts_mm, border_mm=None, allowance_mm=None)
        tracts.append(replace(tract, bound=bound, other_side=None))
    paths = [replace(p, in_tumor=inside(tumor, p.trajectory.at(p.depths_mm))) for p in plan.trajectories]
    plan = replace(plan, compartments=(), compartment_resections=(), trajectories=tuple(paths))
    return replace(plan, tumor=tumor, tracts=tuple(tracts), resection=resection)


def with_trajectories(
    plan: Plan,
    trajectories: Sequence[Trajectory],
    clearances: Clearances | None = None,
    approaches: bool = True,
) -> Plan:
    """Return the plan with these trajectories in place of its own. Unnamed ones are numbered.

    ``approaches`` adds the brain's surface for each target, which takes too long to follow a drag.
    """
    if not trajectories:
        return replace(plan, trajectories=())
    clearances = clearances or Clearances(plan.tracts)
    brain = brain_surface(plan.scan.mask) if plan.scan and approaches else None
    paths, maps = [], {}
    for number, trajectory in enumerate(trajectories, 1):
        named = replace(trajectory, name=trajectory.name or f"Trajectory {number}")
        path = clearances.trajectory(named, plan.settings, plan.tumor, _scanned(plan))
        if brain and (aim := (named.target, named.radius_mm)) not in maps:
            maps[aim] = clearances.approaches(named, plan.settings, brain)
        paths.append(replace(path, approaches=maps.get((named.target, named.radius_mm))))
    return replace(plan, trajectories=tuple(paths))

"""The last run, brought up to date as far as that is possible without tracking."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...measure.analysis import at_margin_level, measured
from ...measure.distance import TumorDistance
from ...measure.tumor import tumor_from_region
from ...model.errors import InputError
from ...model.geometry.region import Region, Sphere, Tract
from ...model.plans.results import Plan, TractResult
from ...model.tracking.settings import Settings
from ..module.marks import TOLERANCE
from .state import Case


class Record(NamedTuple):
    """The last run: its plan, which holds its own settings and tract regions, and the tumor as drawn."""

    plan: Plan
    tumor: Region


@dataclass(frozen=True, eq=False)
class Results:
    """``plan`` is measured from ``tumor``.

    If that is not the tumor of the run, it is ``edited``, and lacks all that only the worker can measure.
    ``outdated`` says why a run would track something else, or is ''. ``stale_tracts`` numbers the tracts
    whose figures no longer hold: all of them, unless only some tracts' regions have changed.
    """

    plan: Plan
    tumor: Region
    edited: bool = False
    outdated: str = ""
    stale_tracts: frozenset[int] = frozenset()

    @property
    def stale(self) -> bool:
        """Whether a run would give something else."""
        return self.edited or bool(self.outdated)


def updated(results: Results | None, record: Record, case: Case, changed: list[str]) -> Results:
    """The record's results for the case, whose ``changed`` inputs are known.

    Earlier ``results`` of that record save measuring again.
    """
    results = results or Results(record.plan, record.tumor)
    outdated = f"The {changed[0]} has changed or moved, or is missing." if changed else ""
    if not outdated and tracking_settings(case.settings, record.plan.settings) != record.plan.settings:
        outdated = "The settings have changed."
    try:
        tumor = case.tumor.region("The tumor")
        if not same_region(tumor, results.tumor):
            results = _for_tumor(record, tumor, case)
    except InputError as error:
        outdated = str(error)
    plan = results.plan
    if (settings := tracking_settings(plan.settings, case.settings)) != plan.settings:
        distance = TumorDistance(plan.tumor)
        tracts = tuple(at_margin_level(tract, distance, settings) for tract in plan.tracts)
        plan = replace(plan, settings=settings, tracts=tracts)
    outdated, stale_tracts = (
        (outdated, frozenset(range(len(plan.tracts)))) if outdated else _edited_tracts(plan, case)
    )
    return replace(results, plan=plan, outdated=outdated, stale_tracts=stale_tracts)


def _edited_tracts(plan: Plan, case: Case) -> tuple[str, frozenset[int]]:
    """Why the case's tracts are not the plan's, or '', and the numbers of the plan's that the case lacks."""
    chosen, reason = [], ""
    for choice in case.tracts:
        try:
            chosen.append(choice.tract())
        except InputError as error:
            reason = reason or str(error)
    tracked = {n: tract.definition for n, tract in enumerate(plan.tracts) if tract.definition}
    lacking = frozenset(n for n, tract in tracked.items() if not any(_same_tract(tract, c) for c in chosen))
    is_same = len(chosen) == len(tracked) and all(map(_same_tract, chosen, tracked.values()))
    return reason or ("" if is_same else "The tracts have changed."), lacking


def _for_tumor(record: Record, tumor: Region, case: Case) -> Results:
    if same_region(tumor, record.tumor):
        return Results(record.plan, record.tumor)
    distance, settings = (
        TumorDistance(tumor_from_region(tumor)),
        tracking_settings(record.plan.settings, case.settings),
    )
    tracts = tuple(measured(_tracked(tract), distance, settings) for tract in record.plan.tracts)
    return Results(
        replace(record.plan, settings=settings, tumor=distance.tumor, tracts=tracts), tumor, edited=True
    )


def _tracked(tract: TractResult) -> TractResult:
    """What is known to hold for any tumor, and the warnings. Every other field is left behind."""
    return TractResult(
        tract.name,
        definition=tract.definition,
        seeds=tract.seeds,
        outcomes=tract.outcomes,
        fibers=tract.fibers,
        sample=tract.sample,
        reproducibility_map=tract.reproducibility_map,
        warnings=tract.warnings,
        boundary=tract.boundary,
    )


def tracking_settings(tracked: Settings, rest: Settings) -> Settings:
    """``tracked``, with the settings that need no tracking taken from ``rest``."""
    names = [entry.name for entry in Settings.declarations("distance", "machine")]
    return replace(tracked, **{name: getattr(rest, name) for name in names})


def same_region(a: Region, b: Region) -> bool:
    """Whether they cover the same space, whatever their names."""
    if isinstance(a, Sphere) and isinstance(b, Sphere):
        return np.allclose([*a.centre, a.radius_mm], [*b.centre, b.radius_mm], 0, TOLERANCE)
    if isinstance(a, Sphere) or isinstance(b, Sphere):
        return False
    aligned = np.allclose(a.volume.grid.affine, b.volume.grid.affine, 0, TOLERANCE)
    return aligned and np.array_equal(a.volume.data, b.volume.data)


def _same_tract(a: Tract, b: Tract) -> bool:
    alike = (a.name, len(a.include), len(a.exclude)) == (b.name, len(b.include), len(b.exclude))
    return alike and all(map(same_region, (a.seed, *a.include, *a.exclude), (b.seed, *b.include, *b.exclude)))

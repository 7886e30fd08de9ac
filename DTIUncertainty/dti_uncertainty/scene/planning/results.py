"""The last run, brought up to date as far as that is possible without tracking."""

from dataclasses import dataclass, replace

from ...measure.analysis import at_margin_level, measured
from ...measure.distance import TumorDistance
from ...measure.tumor import tumor_from_region
from ...model.errors import InputError
from ...model.geometry.region import Region
from ...model.plans.results import Plan, TractResult
from .case import Case
from .record import Record
from .staleness import outdated_because, same_region, tracking_settings


@dataclass(frozen=True, eq=False)
class Results:
    """``plan`` is measured from ``tumor``.

    If that is not the tumor of the run, it is ``edited``, and lacks all that only the worker can measure.
    ``outdated`` says why none of it holds for the present inputs, or is ''.
    """

    plan: Plan
    tumor: Region
    edited: bool = False
    outdated: str = ""

    @property
    def stale(self) -> bool:
        """Whether a run would give something else."""
        return self.edited or bool(self.outdated)


def updated(results: Results | None, record: Record, case: Case) -> Results:
    """The record's results for the case. Earlier ``results`` of that record save measuring again."""
    results = results or Results(record.plan, record.tumor)
    outdated = outdated_because(case, record)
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
    return replace(results, plan=plan, outdated=outdated)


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

"""The last run, brought up to date as far as that is possible without tracking."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...measure.analysis import at_margin_level, measured
from ...measure.clearances import Clearances, with_resection, with_tumor
from ...measure.distance import TumorDistance
from ...measure.tumor import tumor_from_region
from ...model.errors import InputError, Notice
from ...model.geometry.region import Region
from ...model.plans.headline import Headline, headlines, key_warnings, nearest_first
from ...model.plans.results import Plan, TractResult
from ...model.plans.surgical import Trajectory
from ...model.plans.wording import nearest_part, rounded_down
from ...model.tracking.settings import Settings
from ...model.tracts.named import AnyTract
from .sameness import same_region, same_tract
from .state import Case

_UNTRACKED = tuple(entry.name for entry in Settings.declarations("distance", "machine"))
_WAS_DOUBTED = "By the last run, some of its fibers may be nearer than the bound."


class Record(NamedTuple):
    """The last run: its plan, and the tumor and the tracts as they were asked for.

    ``placed_for`` is the outline for which the named tracts were placed, if that is not ``tumor``.
    """

    plan: Plan
    tumor: Region
    asked: tuple[AnyTract, ...] = ()
    placed_for: Region | None = None

    def number_of(self, tract: AnyTract) -> int | None:
        """The position in the plan of the result that this tract would give, if there is one."""
        for number, result in enumerate(self.plan.tracts):
            versions = filter(None, [result.definition, *self.asked[number : number + 1]])
            if result.name == tract.name and any(same_tract(tract, version) for version in versions):
                return number
        return None

    def as_asked(self, tract: AnyTract) -> AnyTract:
        """The tract in the form in which the worker has kept its result, if it has not changed since."""
        number = self.number_of(tract)
        return self.asked[number] if number is not None and self.asked else tract


@dataclass(frozen=True, eq=False)
class Results:
    """``plan`` is measured from ``tumor``, and has the case's trajectories.

    If that is not the tumor of the run, it is ``edited``, and lacks all that only the worker can measure.
    Its ``headlines`` and its resection map are then provisional, since a run may withhold a bound. The
    headlines are ``confirmed`` once the worker has given their bounds for that tumor.
    ``outdated`` says why a run would track something else, or is ''. ``stale_tracts`` numbers the tracts
    whose figures no longer hold: all of them, unless only some tracts' regions have changed. ``repeatable``
    has the case's tracts if a run would only repeat some of the last one's work.
    """

    plan: Plan
    tumor: Region
    clearances: Clearances
    headlines: tuple[Headline, ...]  # nearest first
    recorded: tuple[Headline, ...]  # the headlines of the run
    key_warnings: tuple[Notice, ...]  # those of the run
    edited: bool = False
    confirmed: bool = False
    outdated: str = ""
    stale_tracts: frozenset[int] = frozenset()
    repeatable: tuple[AnyTract, ...] = ()

    @property
    def stale(self) -> bool:
        """Whether a run would give something else."""
        return self.edited or bool(self.outdated)


def updated(results: Results | None, record: Record, case: Case, changed: list[str]) -> Results:
    """The record's results for the case, whose ``changed`` inputs are known.

    Earlier ``results`` of that record save measuring again.
    """
    results = results or as_run(record)
    outdated = f"The {changed[0]} has changed or moved, or is missing." if changed else ""
    if not outdated and tracking_settings(case.settings, record.plan.settings) != record.plan.settings:
        outdated = "The settings have changed."
    try:
        tumor = case.tumor.region("The tumor")
        if same_region(tumor, results.tumor):
            results = _with_settings(results, record, case.settings)
        elif same_region(tumor, record.tumor):
            results = _with_settings(as_run(record, results.clearances), record, case.settings)
        else:
            results = _for_tumor(results, record, tumor, case.settings)
    except InputError as error:
        outdated = str(error)
    results = _with_trajectories(results, case.defined_trajectories())
    if results.plan.label != case.label:
        results = replace(results, plan=replace(results.plan, label=case.label))
    if outdated:
        everything = frozenset(range(len(results.plan.tracts)))
        return replace(results, outdated=outdated, stale_tracts=everything, repeatable=())
    return _with_tracts(results, record, case)


def confirmed(results: Results, lines: Sequence[Headline]) -> Results:
    """An edited tumor's results with the worker's headlines. What rests on a withheld bound goes."""
    by_name, plan = {line.name: line for line in lines}, results.plan
    pairs = [(old, by_name[old.name]) for old in results.headlines]
    if any((old.distance_mm is None) != (new.distance_mm is None) for old, new in pairs):
        plan = replace(plan, resection=None, trajectories=())
    lines = [replace(new, number=old.number, caution=new.caution or old.caution) for old, new in pairs]
    return replace(results, plan=plan, headlines=nearest_first(lines), confirmed=True)


def as_run(record: Record, clearances: Clearances | None = None) -> Results:
    """The record's own results. Earlier ``clearances`` serve again if the margins are still the same."""
    if not (clearances and clearances.holds_for(record.plan.tracts)):
        clearances = Clearances(record.plan.tracts)
    lines = headlines(record.plan)
    return Results(record.plan, record.tumor, clearances, lines, lines, key_warnings(record.plan))


def _with_settings(results: Results, record: Record, wanted: Settings) -> Results:
    """The results under those of the wanted settings that need no tracking."""
    plan = results.plan
    if (settings := tracking_settings(plan.settings, wanted)) == plan.settings:
        return results
    if results.edited:
        return _for_tumor(results, record, results.tumor, wanted)
    tracts, names = plan.tracts, [entry.name for entry in Settings.declarations("distance")]
    if any(getattr(settings, name) != getattr(plan.settings, name) for name in names):
        distance = TumorDistance(plan.tumor)
        tracts = tuple(at_margin_level(tract, distance, settings) for tract in tracts)
    plan = replace(plan, settings=settings, tracts=tracts, trajectories=())
    plan = with_resection(plan, results.clearances) if plan.resection else plan
    return replace(results, plan=plan, headlines=headlines(plan))


def _with_trajectories(results: Results, wanted: Sequence[Trajectory]) -> Results:
    plan = results.plan
    kept = {path.trajectory: path for path in plan.trajectories}
    if plan.resection is None or list(kept) == list(wanted):
        return results
    scanned = plan.scan.mask.grid if plan.scan else None
    paths = (
        kept.get(one) or results.clearances.trajectory(one, plan.settings, plan.tumor, scanned)
        for one in wanted
    )
    return replace(results, plan=replace(plan, trajectories=tuple(paths)))


def _with_tracts(results: Results, record: Record, case: Case) -> Results:
    """The results, with the tracts marked as stale that the case no longer has as they were."""
    chosen, reason = [], ""
    for choice in case.chosen_tracts:
        try:
            chosen.append(choice.tract())
        except InputError as error:
            reason = reason or str(error)
    tracked = {number: tract.name for number, tract in enumerate(record.plan.tracts) if tract.definition}
    if not tracked and not case.tracts:  # the tracts were imported
        return replace(results, outdated="", stale_tracts=frozenset(), repeatable=())
    numbers = [record.number_of(tract) for tract in chosen]
    is_repeatable = not reason and {tract.name for tract in chosen} <= set(tracked.values())
    return replace(
        results,
        outdated=reason or ("" if numbers == list(tracked) else "The tracts have changed."),
        stale_tracts=frozenset(tracked) - set(numbers),
        repeatable=tuple(chosen) if is_repeatable else (),
    )


def _for_tumor(results: Results, record: Record, region: Region, wanted: Settings) -> Results:
    """The provisional results for an edited tumor. The cores of named tracts would take too long."""
    last, tumor = record.plan, tumor_from_region(region)
    settings = tracking_settings(last.settings, wanted)
    tracts = tuple(map(_tracked, last.tracts))
    if not has_named_tracts(last):
        distance = TumorDistance(tumor)
        tracts = tuple(measured(tract, distance, settings) for tract in tracts)
    paths = results.plan.trajectories if settings == results.plan.settings else ()
    bounded = replace(last, settings=settings, trajectories=paths)
    bounded = (
        with_tumor(bounded, tumor, results.clearances) if last.resection else replace(bounded, tumor=tumor)
    )
    lines = []
    for line in results.recorded:
        tract = bounded.tracts[line.number]
        caution = _WAS_DOUBTED if line.caution and not line.may_touch else ""
        line = replace(line, distance_mm=None, part="", place="", caution=caution, focus=None)
        if last.resection and tract.bound and tract.bound.closest:
            distance_mm = rounded_down(max(tract.bound.closest.distance_mm - settings.allowance, 0.0))
            line = replace(line, distance_mm=distance_mm, part=nearest_part(tract))
        lines.append(line)
    plan = replace(bounded, tracts=tracts)
    return replace(
        results, plan=plan, tumor=region, headlines=nearest_first(lines), edited=True, confirmed=False
    )


def has_named_tracts(plan: Plan) -> bool:
    """Whether one of the plan's tracts was asked for by its name."""
    return any(tract.definition and tract.definition.id for tract in plan.tracts)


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
        whole=tract.whole,
    )


def tracking_settings(tracked: Settings, rest: Settings) -> Settings:
    """``tracked``, with the settings that need no tracking taken from ``rest``."""
    changes = {
        name: getattr(rest, name) for name in _UNTRACKED if getattr(rest, name) != getattr(tracked, name)
    }
    return replace(tracked, **changes) if changes else tracked

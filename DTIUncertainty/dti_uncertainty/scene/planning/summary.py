"""Results as the rows and sentences that the panel shows."""

import dataclasses

from ...model.plans import wording
from ...model.plans.results import Distances, TractResult
from .nodes import BOUND_SCOPE
from .results import Results

_HEADINGS = {
    "lower_bound": "Tracked part, at least",
    "low": "5th percentile",
    "high": "95th percentile",
    "boundary": "Min-cut boundary",
}
_APART = ("allowance", "with_allowance")


def table(results: Results, last_run: tuple[TractResult, ...]) -> list[list[str]]:
    """Headings, then a row per tract. There is a column for each figure that the last run measured."""
    names = [
        field.name
        for field in dataclasses.fields(Distances)
        if field.name not in _APART
        and any(getattr(tract.distance_mm, field.name) is not None for tract in last_run)
    ] or ["deterministic"]
    names.sort(key=lambda name: name != "lower_bound")
    headings = [_HEADINGS.get(name, name.replace("_", " ").capitalize()) for name in names]
    rows = [[t.name, *(_cell(n, name, results) for name in names)] for n, t in enumerate(results.plan.tracts)]
    return [["Tract", *headings], *rows]


def allowance_table(results: Results) -> list[list[str]]:
    """As ``table``, for the user's allowance and the lower bound less that. Empty without an allowance."""
    if not (allowance := results.plan.settings.allowance):
        return []
    rows = [
        [tract.name, f"{allowance:g} mm", _cell(number, "with_allowance", results)]
        for number, tract in enumerate(results.plan.tracts)
    ]
    return [["Tract", "Your allowance", "Tracked part, after it"], *rows]


def status(results: Results, has_scan: bool) -> str:
    """Why results are stale and what mends that, or ''."""
    if results.outdated:
        names = [tract.name for n, tract in enumerate(results.plan.tracts) if n in results.stale_tracts]
        state = f"The results of {', '.join(names)} are stale" if names else "These results are incomplete"
        state = "These results are stale" if len(names) == len(results.plan.tracts) else state
        return f"{state}. {results.outdated} Run again to update them."
    if results.edited:
        remedy = "the run has been repeated" if has_scan else "you choose the scan and run again"
        return f"The tumor has changed. The lower bound, percentiles and warnings are stale until {remedy}."
    return ""


def answers(results: Results) -> list[str]:
    """The answer for each tract that is not stale."""
    return [f"{tract.name}: {wording.answer(tract, results.plan.settings)}" for tract in _current(results)]


def scope(results: Results) -> str:
    """What the table's lower bounds cover, or '' if it shows none."""
    has_bound = any(tract.distance_mm.lower_bound is not None for tract in _current(results))
    return BOUND_SCOPE if has_bound else ""


def warnings(results: Results) -> list[str]:
    """The plan's warnings, and then each tract's with its name."""
    plan = results.plan
    of_tracts = [f"{tract.name}: {notice.message}" for tract in plan.tracts for notice in tract.warnings]
    return [notice.message for notice in plan.warnings] + of_tracts


def _cell(number: int, name: str, results: Results) -> str:
    value = getattr(results.plan.tracts[number].distance_mm, name)
    if number in results.stale_tracts or (
        value is None and results.edited and name not in ("deterministic", "boundary")
    ):
        return "stale"
    if value is None:
        return "unknown"
    is_bound = name in ("lower_bound", "with_allowance")
    return wording.at_least(value) if is_bound else wording.millimetres(value)


def _current(results: Results) -> list[TractResult]:
    tracts = enumerate(results.plan.tracts)
    return [] if results.edited else [tract for n, tract in tracts if n not in results.stale_tracts]

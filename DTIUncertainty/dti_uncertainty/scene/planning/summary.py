"""Results as the rows and sentences that the panel shows."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...display.colours import Colour, plan_colours, tract_colours
from ...model.plans import surgical_wording, wording
from ...model.plans.correction_wording import unallowed_sentence
from ...model.plans.headline import Headline, nearest_first, tract_state
from ...model.plans.overview import Overview
from ...model.plans.surgical import Trajectory
from ...model.tracts.named import TRACT_IDS
from .results import Results
from .state import Case

_FIGURES = {
    "lower_bound": "Lower bound",
    "with_allowance": "Lower bound, less your allowance",
    "deterministic": "Core, as measured",
    "median": "Core, median of the realizations",
    "low": "Core, 5th percentile",
    "high": "Core, 95th percentile",
    "boundary": "Core, min-cut boundary",
}
_PROVISIONAL, _RUN_FIRST = "Provisional, until the run has been repeated:", "Run to see these figures."


@dataclass(frozen=True)
class Row:
    """One tract of the list. It ``is_urgent`` if it may touch the tumor."""

    name: str
    colour: Colour
    figure: str
    where: str
    state: str
    is_far: bool
    is_urgent: bool


def rows(results: Results) -> list[Row]:
    """A row for each tract, nearest first. A stale tract has no figure."""
    colours, listed = plan_colours(results.plan), []
    for line in results.headlines:
        state = (
            "provisional"
            if results.edited and not results.confirmed
            else tract_state(results.plan.tracts[line.number])
        )
        row = _row(line, colours[line.number], state)
        if line.number in results.stale_tracts:
            row = Row(line.name, row.colour, "stale", "", "", is_far=False, is_urgent=False)
        listed.append(row)
    return listed


def rows_so_far(finished: Sequence[tuple[Headline, str]], case: Case) -> list[Row]:
    """The rows of the tracts that a run has finished while it goes on, from their headlines and states."""
    tracts, states = case.chosen_tracts, dict(finished)
    colours = dict(zip((one.name for one in tracts), tract_colours([one.id for one in tracts]), strict=True))
    lines = nearest_first(states)
    return [_row(line, colours.get(line.name) or tract_colours([line.id])[0], states[line]) for line in lines]


def far_label(count: int) -> str:
    """The words on the box that lists the far tracts."""
    return f"List {wording.counted(count, 'far tract')}"


def plan_title(warning_count: int) -> str:
    """The title of the plan's own details."""
    return wording.counted(warning_count, "warning") if warning_count else "Plan"


def chosen_tracts(case: Case) -> str:
    """What a run will look for."""
    tracts = case.chosen_tracts
    if sorted(tract.id for tract in tracts) == sorted(TRACT_IDS):
        return "All sixteen named tracts are found, with nothing drawn. The Tracts tab has other choices."
    names = wording.listed([tract.name for tract in tracts]) if 0 < len(tracts) < 4 else ""
    return f"The Tracts tab has {names or wording.counted(len(tracts), 'tract')}."


def is_current(results: Results, number: int) -> bool:
    """Whether all figures of the plan's tract ``number`` hold."""
    return not results.edited and number not in results.stale_tracts


def figures(results: Results, number: int) -> list[tuple[str, str]]:
    """Each of a tract's distances, with its name. One that no longer holds reads "stale"."""
    distances, listed = results.plan.tracts[number].distance_mm, []
    for name, label in _FIGURES.items():
        value = getattr(distances, name)
        if name == "lower_bound" and not is_current(results, number):
            listed.append((label, "stale"))
        elif value is not None:
            words = wording.at_least if name in ("lower_bound", "with_allowance") else wording.millimetres
            listed.append((label, "stale" if number in results.stale_tracts else words(value)))
    return listed


def status(results: Results, has_scan: bool) -> str:
    """Why results are stale and what mends that, or ''."""
    repeats = has_scan and bool(results.repeatable)
    if results.outdated:
        names = [tract.name for n, tract in enumerate(results.plan.tracts) if n in results.stale_tracts]
        which = wording.listed(names) if 0 < len(names) < 4 else wording.counted(len(names), "tract")
        state = f"The results of {which} are stale" if names else "These results are incomplete"
        state = "These results are stale" if len(names) == len(results.plan.tracts) else state
        return f"{state}. {results.outdated} {'The run repeats itself.' if repeats else 'Run again.'}"
    if results.edited:
        remedy = "the run has been repeated" if has_scan else "you choose the scan and run again"
        if results.confirmed:
            return f"The bounds hold for the edited tumor. The other figures follow once {remedy}."
        return f"The tumor has changed. The figures are provisional until {remedy}."
    return ""


def answer(results: Results, line: Headline) -> str:
    """A tract's headline, and then all that is known of it in sentences."""
    tract = results.plan.tracts[line.number]
    if line.number in results.stale_tracts:
        return f"{line.name}: stale."
    if results.edited:
        return line.line if results.confirmed else f"{_PROVISIONAL} {line.line}"
    other_side = surgical_wording.other_side_sentences(tract.other_side) if tract.other_side else []
    return "\n\n".join(
        filter(None, [line.line, wording.answer(tract, results.plan.settings), " ".join(other_side)])
    )


def basis(results: Results) -> str:
    """What the list's distances are, and what they leave out."""
    settings, unallowed = results.plan.settings, unallowed_sentence(results.plan)
    return Overview(
        "", results.headlines, (), settings.allowance, settings.risk_distance, (), unallowed
    ).basis


def warnings(results: Results) -> tuple[list[str], list[str]]:
    """The warnings that change the reading, and the plan's other ones."""
    key = results.key_warnings
    return [one.message for one in key], [one.message for one in results.plan.warnings if one not in key]


def resection(results: Results | None) -> list[str]:
    """How much of the tumor lies clear of the tracts."""
    if results is None or results.outdated or results.plan.resection is None:
        return [_RUN_FIRST]
    return [_PROVISIONAL] * results.edited + surgical_wording.resection_sentences(results.plan.resection)


def trajectory(results: Results | None, wanted: Trajectory) -> tuple[int | None, list[str]]:
    """The trajectory's position in the plan, if it is measured, and its clearance in sentences."""
    paths = results.plan.trajectories if results and not results.outdated else ()
    for number, path in enumerate(paths):
        if results and path.trajectory == wanted:
            sentences = surgical_wording.trajectory_sentences(path) + [one.message for one in path.warnings]
            return number, [_PROVISIONAL] * results.edited + sentences
    return None, [_RUN_FIRST]


def _row(line: Headline, colour: Colour, state: str) -> Row:
    is_urgent = line.may_touch or line.distance_mm is None
    return Row(line.name, colour, line.figure, line.where, state, line.is_far, is_urgent)

"""The section's sentences."""

from ...model.plans.wording import METHOD_NAMES, counted, percent
from ..planning.nodes import BOUND_SCOPE
from .inputs import Inputs
from .logic import Variants


def protocol_line(inputs: Inputs) -> str:
    """What every variant has in common."""
    plan, first = inputs.plan, f"Regions and results are in the space of '{inputs.names()[0]}'."
    if inputs.state.from_file:
        return first if inputs.page.has_scan else "Choose the protocol's scan at the top of this page."
    if not (plan.has_scan and plan.tracts):
        return "The plan has no scan or no tract yet. Set it up in DTI Uncertainty."
    tumor = "no tumor" if plan.tumor.node is None else "the tumor"
    method = "" if inputs.state.methods else f", by {METHOD_NAMES[plan.settings.method]}"
    return f"{counted(len(plan.tracts), 'tract')} and {tumor}{method}. {first}"


def stale_line(logic: Variants) -> str:
    """A sentence that names the changed inputs, or '' for a current result."""
    names = ", ".join(logic.outdated)
    return f"These results are stale. Changed since: {names}. Run again." if names else ""


def table(logic: Variants) -> list[list[str]]:
    """Headings, then a row per variant. Stale figures are withheld.

    The distances come first, since a narrow panel hides the last columns. Notes are left to ``notes``.
    """
    if logic.comparison is None or logic.tract is None:
        return []
    has_bound = any(result.distance_mm.lower_bound is not None for result in logic.tract.results)
    columns, left_out = logic.comparison.columns, ("Note",) if has_bound else ("Note", "Lower bound")
    shown = [n for n, title in enumerate(columns) if title not in left_out]
    shown.sort(key=lambda n: n > 0 and columns[n] not in ("Distance", "Lower bound"))
    headings, *rows = ([cells[n] for n in shown] for cells in (columns, *logic.comparison.rows(logic.tract)))
    if logic.outdated:
        rows = [[name, *["stale"] * len(cells)] for name, *cells in rows]
    return [headings, *rows]


def notes(logic: Variants) -> list[str]:
    """What the figures rest on, and how far the variants agree."""
    if (tract := logic.tract) is None or logic.outdated:
        return []
    lines = [f"{r.variant.name}: {r.note}" for r in tract.results if r.note and r.status == "ok"]
    lines += tract.summary()
    if any(result.distance_mm.lower_bound is not None for result in tract.results):
        lines.append(BOUND_SCOPE)
    if tract.shared is not None:
        share = percent(tract.shared)
        lines.append(
            f"Of the voxels that any variant reaches, {share} are reached by all {tract.compared}. "
            "Those are yellow on the map, and the fewer reach a voxel, the darker it is."
        )
    return lines


def cautions(logic: Variants) -> list[str]:
    """The variants without figures, then the warnings."""
    if (comparison := logic.comparison) is None or (tract := logic.tract) is None or logic.outdated:
        return []
    lines = [f"{result.variant.name}: {result.note}" for result in tract.results if result.status != "ok"]
    return lines + [notice.message for notice in (*comparison.warnings, *comparison.notices(tract))]

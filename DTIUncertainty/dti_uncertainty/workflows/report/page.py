"""Fills the report's template: the first page, then the methods' figures of the near tracts."""

from typing import Any

from ...display.colours import (
    BOUNDARY_COLOUR,
    OUTER_COLOUR,
    STOP_COLOUR,
    TUMOR_COLOUR,
    distance_scale,
    plan_colours,
)
from ...model.analysis.sensitivity_wording import nearest_cell
from ...model.plans import wording
from ...model.plans.correction_wording import limits_of
from ...model.plans.overview import path_title
from ...model.plans.results import Plan, TractResult
from ...model.plans.surgical_wording import NOT_CONSIDERED
from . import charts, facts, slices, view3d, viewpoint
from .correction import correction_section
from .drawing import data_uri
from .exhibit import exhibit_of
from .first_page import Row, first_page
from .intervals import interval_picture
from .subject import Subject, subject_of
from .surgical_charts import depth_plot, paired_profiles
from .templates import render
from .tumor_map import tumor_map

_MOST_CHARTED, _MOST_PROFILED = 3, 2  # the nearest tracts that have anything to chart; the first has pictures


def render_report(plan: Plan) -> str:
    """The plan as one HTML page with no script and no outside reference. Store it as UTF-8."""
    first = first_page(exhibit_of(plan))
    told, results = first.overview.warnings, [plan.tracts[row.headline.number] for row in first.rows]
    apart = [
        one for one in results if len(results) == 1 or one.distance_mm.high != 0
    ]  # else all charts are flat
    compared = [one for one in results if one.other_side and not one.other_side.reason]
    charted, profiled = apart[:_MOST_CHARTED], compared[:_MOST_PROFILED]
    return render(
        "report/report.html.j2",
        {"jpeg": lambda figure: data_uri(figure, "jpeg")},
        plan=plan,
        first=first,
        tracts=[
            _tract(plan, row, result in charted, result in profiled)
            for row, result in zip(first.rows, results, strict=True)
        ],
        paths=[
            (path_title(path), data_uri(depth_plot(path, plan_colours(plan)), "png"))
            for path in plan.trajectories
        ],
        not_considered=NOT_CONSIDERED,
        has_whole=any(result.whole for result in plan.tracts),
        other_warnings=[notice for notice in plan.warnings if notice not in told],
        inputs=list(facts.input_facts(plan)),
        settings=list(facts.setting_facts(plan)),
        limits=limits_of(plan),
        correction=correction_section(plan),
        distance_colours=distance_scale(count=33),
        legend={
            "margin_level": wording.level_text(plan.settings.margin_level),
            "map_kind": wording.map_kind(plan.settings) if plan.scan else None,
            "boundary": BOUNDARY_COLOUR,
            "outer": OUTER_COLOUR,
            "stop": STOP_COLOUR,
            "tumor": TUMOR_COLOUR,
        },
    )


def _tract(plan: Plan, row: Row, is_charted: bool, is_profiled: bool) -> dict[str, Any]:
    result = plan.tracts[row.headline.number]
    side = result.other_side
    subject = subject_of(plan, row.headline.number) if row.rank == 1 else None
    is_named = result.definition and result.definition.id
    return {
        "row": row,
        "result": result,
        "answer": wording.answer_sentences(result, plan.settings),
        "warnings": result.warnings,
        "figures": facts.headline_figures(result, plan),
        "facts": list(facts.tract_facts(result, plan)),
        "regions": [] if is_named and len(plan.tracts) > 1 else list(facts.region_facts(result)),
        "pictures": _pictures(subject) if subject else None,
        "charts": _charts(result, plan, is_charted),
        "profiles": data_uri(paired_profiles(side, row.colour), "png") if side and is_profiled else None,
    }


def _charts(result: TractResult, plan: Plan, is_drawn: bool) -> dict[str, str | None]:
    images: dict[str, str | None] = dict.fromkeys(("graph", "spread", "thresholds"))
    settings, maps, distances = plan.settings, result.sensitivity, result.distance_mm
    if not is_drawn:
        return images
    if result.graph:
        kind = wording.map_kind(settings) if plan.scan else None
        quantity = {"reproducibility": "Reproducibility", "fiber-centric": "Confidence"}.get(
            kind or "", "Map"
        )
        images["graph"] = data_uri(charts.graph_figure(result.graph, settings.margin_level, quantity), "png")
    if result.realizations and distances.median is not None:
        images["spread"] = data_uri(charts.spread_figure(result.realizations, distances.deterministic), "png")
    if maps and maps.values["fiber_count"][:, nearest_cell(maps, settings)[1]].any():
        images["thresholds"] = data_uri(charts.threshold_figure(maps, settings), "png")
    return images


def _pictures(subject: Subject) -> dict[str, Any]:
    result, point, camera = subject.result, subject.pair.tract_point, view3d.camera_for(subject)
    return {
        "subject": subject,
        "slices": [
            (plane, slices.position_text(plane, point), data_uri(slices.slice_figure(subject, plane), "jpeg"))
            for plane in slices.PLANES
        ],
        "gap": wording.millimetres(subject.pair.distance_mm),
        "has_margin": bool(result.graph and result.graph.at(subject.plan.settings.margin_level)),
        "surface_target": facts.surface_target(result),
        "map": tumor_map(subject),
        "viewpoint": viewpoint.describe(camera.axes[2]),
        "intervals": interval_picture(subject, camera),
    }

"""Fills the report's template."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ...display.colours import BOUNDARY_COLOUR, OUTER_COLOUR, STOP_COLOUR, TUMOR_COLOUR, tract_colour
from ...model.analysis.sensitivity_wording import distance_sentence, nearest_cell
from ...model.plans import wording
from ...model.plans.results import Plan, TractResult
from ...model.tracking.settings import Settings
from . import charts, facts, slices, view3d, viewpoint
from .drawing import data_uri
from .intervals import interval_picture
from .subject import Subject, subject_of
from .templates import render
from .tumor_map import tumor_map


def render_report(plan: Plan) -> str:
    """The plan as one HTML page with no script and no outside reference. Store it as UTF-8."""
    tracts = [_tract(plan, number) for number in range(len(plan.tracts))]
    return render(
        "report/report.html.j2",
        {},
        plan=plan,
        tracts=tracts,
        columns=list(dict.fromkeys(label for figures in _fullest_first(tracts) for label in figures)),
        inputs=list(facts.input_facts(plan)),
        settings=list(facts.setting_facts(plan)),
        limits=wording.LIMITS,
        margin_level=wording.level_text(plan.settings.margin_level),
        map_kind=wording.map_kind(plan.settings) if plan.scan else None,
        slab_mm=slices.SLAB_MM,
        boundary_colour=BOUNDARY_COLOUR,
        outer_colour=OUTER_COLOUR,
        stop_colour=STOP_COLOUR,
        tumor_colour=TUMOR_COLOUR,
        distance_colours=view3d.distance_colours(),
        colour_range_mm=view3d.colour_range_mm(plan.settings),
    )


def _fullest_first(tracts: list[dict[str, Any]]) -> list[dict[str, str]]:
    return sorted((tract["figures"] for tract in tracts), key=len, reverse=True)


def _tract(plan: Plan, number: int) -> dict[str, Any]:
    result, subject = plan.tracts[number], subject_of(plan, number)
    return {
        "result": result,
        "colour": tract_colour(number),
        "answer": wording.answer_sentences(result, plan.settings),
        "figures": facts.headline_figures(result, plan),
        "facts": list(facts.tract_facts(result, plan)),
        "regions": list(facts.region_facts(result)),
        "pictures": _pictures(subject) if subject else None,
        "thresholds": _thresholds(result, plan.settings),
    }


def _thresholds(result: TractResult, settings: Settings) -> dict[str, Any] | None:
    if (maps := result.sensitivity) is None:
        return None
    found = maps.values["fiber_count"][:, nearest_cell(maps, settings)[1]].any()
    return {
        "sentence": distance_sentence(maps, settings),
        "image": data_uri(charts.threshold_figure(maps, settings), "png") if found else None,
    }


def _pictures(subject: Subject) -> dict[str, Any]:
    """The 3D pictures are mostly numpy's work, which goes on while matplotlib holds the GIL."""
    if subject.plan.settings.threads == 1:
        return _flat_pictures(subject) | _3d_pictures(subject)
    with ThreadPoolExecutor(1) as pool:
        in_3d = pool.submit(_3d_pictures, subject)
        return _flat_pictures(subject) | in_3d.result()


def _3d_pictures(subject: Subject) -> dict[str, Any]:
    view, camera = view3d.view_figure(subject)
    return {
        "view": data_uri(view, "jpeg"),
        "viewpoint": viewpoint.describe(camera.axes[2]),
        "intervals": interval_picture(subject, camera),
    }


def _flat_pictures(subject: Subject) -> dict[str, Any]:
    result, level = subject.result, subject.plan.settings.margin_level
    graph = spread = None
    if result.graph:
        kind = wording.map_kind(subject.plan.settings) if subject.plan.scan else None
        quantity = {"reproducibility": "Reproducibility", "fiber-centric": "Confidence"}.get(
            kind or "", "Map"
        )
        graph = data_uri(charts.graph_figure(result.graph, level, quantity), "png")
    if result.realizations and result.distance_mm.median is not None:
        spread = data_uri(charts.spread_figure(result.realizations, result.distance_mm.deterministic), "png")
    return {
        "subject": subject,
        "slices": [
            (
                plane,
                slices.position_text(plane, subject.pair.tract_point),
                data_uri(slices.slice_figure(subject, plane), "jpeg"),
            )
            for plane in slices.PLANES
        ],
        "gap": wording.millimetres(subject.pair.distance_mm),
        "has_margin": bool(result.graph and result.graph.at(level)),
        "surface_target": facts.surface_target(result),
        "map": tumor_map(subject),
        "graph": graph,
        "spread": spread,
    }

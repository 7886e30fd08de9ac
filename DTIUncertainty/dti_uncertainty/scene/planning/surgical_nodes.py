"""A plan's resection map and trajectories as MRML nodes, in any scene."""

from dataclasses import replace

import numpy as np

from ...display.colours import CLEAR_COLOUR, TUMOR_COLOUR, Colour, distance_scale, plan_colours
from ...measure.isosurface import iso_surface
from ...measure.paths import corridor_surface
from ...model.geometry.grid import Volume
from ...model.plans.results import Plan
from ...model.plans.surgical import PathClearance, Resection
from ...model.plans.surgical_wording import (
    NOT_CONSIDERED,
    clear_figure,
    resection_sentences,
    trajectory_sentences,
)
from ...model.plans.whole import FAR_MM
from ..mrml.images import show_segment, show_volume
from ..mrml.models import colour_table, legend_of, show_distance_surface, show_margin
from ..mrml.owned import OwnedNodes, printable
from ..mrml.plots import fill_chart, show_series, show_table

REST_COLOUR: Colour = (0.84, 0.37, 0.0)
UNKNOWN_COLOUR: Colour = (0.6, 0.6, 0.6)
PATH_COLOUR: Colour = (1.0, 1.0, 1.0)
PROVISIONAL = " (provisional)"
"""Follows the name of what was measured for an edited tumor, until the run has been repeated."""
_NO_VALUE = -1.0  # in place of NaN, which Slicer's slice views would colour


def show_resection(nodes: OwnedNodes, plan: Plan, ending: str = "") -> None:
    """Make or update resection.map, .clear, .rest, .surface and .notes, at the settings' first clearance.

    The surface is the clear part's. Each compartment has the same and a .segment, as compartment0.map.
    ``ending`` follows the tumor's name in theirs.
    """
    if plan.resection:
        named = replace(plan.resection, name=plan.resection.name + ending)
        _show_map(nodes, "resection", named, plan, visible=True)
        nodes.gather("resection", f"Resection map{ending}")
    for number, resection in enumerate(plan.compartment_resections):
        group, values = f"compartment{number}", resection.distances
        mask = Volume(~np.isnan(values.data), values.grid)
        is_new = not nodes.keep(f"{group}.segment")
        segment = show_segment(nodes, f"{group}.segment", resection.name, mask, TUMOR_COLOUR)
        if is_new:
            segment.SetDisplayVisibility(False)
        _show_map(nodes, group, resection, plan, visible=False)
        nodes.gather(group, f"Compartment {resection.name}")


def _show_map(nodes: OwnedNodes, group: str, resection: Resection, plan: Plan, visible: bool) -> None:
    level = min(resection.levels, key=lambda level: abs(level.clearance_mm - plan.settings.clearance))
    clearance, name = level.clearance_mm, resection.name
    known, far_mm = resection.known(), _far_mm(plan)
    shown = Volume(np.nan_to_num(known.data, nan=_NO_VALUE), known.grid)
    label = f"{name}: distance to the nearest tract (mm{', unknown' * bool(resection.unbounded)})"
    display = show_volume(nodes, f"{group}.map", label, shown, far_mm).GetDisplayNode()
    table = colour_table(nodes, f"{group}.map-colours", "Distance, warm to cool", distance_scale())
    display.SetAndObserveColorNodeID(table.GetID())
    display.SetInterpolate(False)
    display.SetThreshold(_NO_VALUE / 2, 1e6)
    display.ApplyThresholdOn()
    clear = resection.clear(clearance)
    clear_name = f"{name}: clear of the tracts by {clearance:g} mm, {clear_figure(level)}"
    rest_name = (
        f"{name}: {'not known to be clear by' if level.unknown_ml else 'may be within'} {clearance:g} mm"
    )
    for role, title, mask, colour in (
        (f"{group}.clear", clear_name, clear, CLEAR_COLOUR),
        (
            f"{group}.rest",
            rest_name,
            resection.rest(clearance),
            UNKNOWN_COLOUR if level.unknown_ml else REST_COLOUR,
        ),
    ):
        is_new = not nodes.keep(role)
        segment = show_segment(nodes, role, title, mask, colour)
        if is_new:
            segment.SetDisplayVisibility(visible)
            if colour is CLEAR_COLOUR:  # it lies over the tumor's own segment
                segment.GetDisplayNode().SetOpacity2DFill(0.8)
    if clear.data.any():
        is_new = not nodes.keep(f"{group}.surface")
        model = show_margin(
            nodes, f"{group}.surface", f"{clear_name} (surface)", iso_surface(clear, 0.5), CLEAR_COLOUR, 1
        )
        if is_new:  # it lies in the tumor's own surface
            model.SetDisplayVisibility(False)
    _show_notes(nodes, group, f"{name}: resection figures", resection_sentences(resection))


def show_trajectories(nodes: OwnedNodes, plan: Plan, lines: bool = True, ending: str = "") -> None:
    """Make or update trajectory0.line, .corridor, .approaches, .table, .chart and .notes, and so on.

    Without ``lines`` the .line is left out, for trajectories that the user holds as markups.
    ``ending`` follows the name in the chart's title and of the notes.
    """
    for number, path in enumerate(plan.trajectories):
        group, trajectory = f"trajectory{number}", path.trajectory
        if lines:
            _show_line(nodes, f"{group}.line", path)
        if trajectory.radius_mm:
            name = f"{trajectory.name} corridor, radius {trajectory.radius_mm:g} mm"
            show_margin(nodes, f"{group}.corridor", name, corridor_surface(trajectory), PATH_COLOUR, 0.25)
        _show_approaches(nodes, f"{group}.approaches", path, _far_mm(plan))
        _show_chart(nodes, group, path, plan_colours(plan), ending)
        sentences = [
            *trajectory_sentences(path),
            *(notice.message for notice in path.warnings),
            NOT_CONSIDERED,
        ]
        _show_notes(nodes, group, f"{trajectory.name}{ending} clearance", sentences)
        nodes.gather(group, trajectory.name)


def _far_mm(plan: Plan) -> float:
    """Return the end of the colour scale, which has the first clearance near its middle."""
    return float(4 * np.ceil(max(2 * plan.settings.clearance, plan.settings.second_clearance) / 4))


def _show_line(nodes: OwnedNodes, role: str, path: PathClearance) -> None:
    node, is_new = nodes.node(role, "vtkMRMLMarkupsLineNode", path.trajectory.name)
    node.RemoveAllControlPoints()
    node.AddControlPoint(list(path.trajectory.entry), "Entry")
    node.AddControlPoint(list(path.trajectory.target), "Target")
    node.GetMeasurement("length").SetEnabled(False)
    node.SetLocked(True)  # its figures would not follow it
    if is_new:
        node.CreateDefaultDisplayNodes()
        node.GetDisplayNode().SetSelectedColor(*PATH_COLOUR)


def _show_approaches(nodes: OwnedNodes, role: str, path: PathClearance, far_mm: float) -> None:
    if not (approaches := path.approaches):
        return
    is_new, is_unknown = not nodes.keep(role), bool(np.isnan(approaches.clearances_mm).any())
    name = f"{path.trajectory.name}: clearance from each entry point{' (unknown)' * is_unknown}"
    values = {} if is_unknown else {"Clearance (mm)": approaches.clearances_mm}
    model = show_distance_surface(nodes, role, name, approaches.surface, values, far_mm)
    model.SetDescription(NOT_CONSIDERED)
    model.GetDisplayNode().SetColor(*UNKNOWN_COLOUR)
    if is_new:  # it would hide all that lies in the brain
        model.GetDisplayNode().SetVisibility(False)
    legend = legend_of(nodes, model)
    legend.SetTitleText("Entry's\nclearance\n(mm)")
    legend.SetPosition(0.03, 0.5)  # the tumor's is on the right
    legend.SetVisibility(bool(values) and model.GetDisplayNode().GetVisibility())


def _show_chart(
    nodes: OwnedNodes, group: str, path: PathClearance, colours: list[Colour], ending: str
) -> None:
    curves = {n: tract.curve_mm for n, tract in enumerate(path.tracts) if tract.curve_mm is not None}
    titles = {n: f"{n + 1}. {printable(path.tracts[n].name)} (mm)" for n in curves}
    columns = {"Depth (mm)": path.depths_mm} | {titles[n]: curve for n, curve in curves.items()}
    table = show_table(nodes, f"{group}.table", f"{path.trajectory.name} clearance by depth", columns)
    lines = [
        show_series(nodes, f"{group}.series{n}", path.tracts[n].name, table, titles[n], colours[n], 2)
        for n, curve in curves.items()
        if curve.min() < FAR_MM
    ]
    title = path.trajectory.name + ending + " (some tracts unknown)" * bool(path.unbounded)
    chart, _ = nodes.node(f"{group}.chart", "vtkMRMLPlotChartNode", f"{path.trajectory.name} depth plot")
    across = "Depth below the entry (mm)", 0.0, path.trajectory.length_mm
    fill_chart(chart, printable(title), lines, across, ("Clearance (mm)", 0.0, FAR_MM))


def _show_notes(nodes: OwnedNodes, group: str, name: str, sentences: list[str]) -> None:
    node, _ = nodes.node(f"{group}.notes", "vtkMRMLTextNode", name)
    node.SetText("\n".join(map(printable, sentences)))

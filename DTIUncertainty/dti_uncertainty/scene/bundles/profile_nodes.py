"""Profiles in the scene: their chart, and the plane with its shaded cross-section."""

from collections.abc import Sequence

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkPolyData

from ...display.colours import measure_scale, segmentation_colour
from ...display.cross_section import rim_polydata, section_polydata
from ...model.analysis.profile import Profile
from ...model.geometry.bundle import Bundle
from ..models import colour_table, legend_of, show_tubes
from ..owned import Node, OwnedNodes
from . import plot
from .state import State

VALUE_ARRAY = "Value"
_RIM_ROOM_MM = 3.0


def measure_key(profiles: Sequence[Profile], state: State) -> str:
    """The chosen measure, or FA if these profiles lack it."""
    return state.measure if state.measure in profiles[0].measures else "fa"


def planes_at(profiles: Sequence[Profile], state: State) -> list[int | None]:
    """Each profile's plane at the position of the first one's; None where it does not reach so far."""
    positions = profiles[0].positions_mm
    position = positions[np.clip(state.plane, 0, len(positions) - 1)]
    gaps = [np.abs(profile.positions_mm - position) for profile in profiles]
    steps = [profile.positions_mm[1] - profile.positions_mm[0] for profile in profiles]
    return [int(gap.argmin()) if gap.min() <= step else None for gap, step in zip(gaps, steps, strict=True)]


def show_profiles(nodes: OwnedNodes, profiles: Sequence[Profile], state: State) -> None:
    """Tables, chart and plane."""
    key = measure_key(profiles, state)
    plot.show_chart(nodes, profiles, key)
    show_plane(nodes, profiles, state)
    measures = [profile.measures[key] for profile in profiles]
    values = np.concatenate([measure.values.ravel() for measure in measures])
    low, high = np.nanpercentile(values, (1, 99)) * plot.shown_unit(measures[0])[1]
    colours = colour_table(nodes, "profile.colours", "Profile colours", measure_scale())
    for number, profile in enumerate(profiles):
        model, _ = nodes.node(f"profile.section{number}", "vtkMRMLModelNode", f"{profile.name} cross-section")
        path = Bundle.from_fibers([profile.centres])
        show_tubes(nodes, f"profile.path{number}", f"{profile.name} path", path, segmentation_colour(number))
        display = model.GetDisplayNode()
        display.SetAndObserveColorNodeID(colours.GetID())
        display.SetActiveScalar(VALUE_ARRAY, vtkDataObject.POINT)
        display.SetScalarRangeFlag(display.UseManualScalarRange)
        display.SetScalarRange(low, high if high > low else low + 1)
        display.SetScalarVisibility(True)
        display.SetLighting(False)
        display.SetBackfaceCulling(False)
        if number == 0:
            legend = legend_of(nodes, model)
            legend.SetPosition(0.05, 0.5)  # the right side is the distance legend's
            legend.SetTitleText(plot.short_label(key, measures[0]).replace(" (", "\n("))
            legend.SetLabelFormat("%.2f" if max(abs(low), abs(high)) < 100 else "%.0f")


def show_plane(nodes: OwnedNodes, profiles: Sequence[Profile], state: State) -> None:
    """The cursor on the chart, and each bundle's cross-section and rim in 3D."""
    key, planes = measure_key(profiles, state), planes_at(profiles, state)
    plot.show_cursor(nodes, float(profiles[0].positions_mm[planes[0]]), plot.value_range(profiles, key))
    for number, (profile, plane) in enumerate(zip(profiles, planes, strict=True)):
        points, flat, values = profile.cross_section(plane or 0, key)
        if plane is None:
            points, values = points[:0], values[:0]
        centre, tangent = profile.centres[plane or 0], profile.tangents[plane or 0]
        shown = values * plot.shown_unit(profile.measures[key])[1]
        section = section_polydata(points, shown, centre, tangent, VALUE_ARRAY)
        _model(nodes, f"profile.section{number}", f"{profile.name} cross-section", section)
        radius = np.linalg.norm(flat, axis=1).max(initial=0) + _RIM_ROOM_MM
        rim = _model(
            nodes, f"profile.rim{number}", f"{profile.name} plane", rim_polydata(centre, tangent, radius)
        )
        display = rim.GetDisplayNode()
        display.SetColor(*(0.7 * np.array(segmentation_colour(number)) + 0.3))
        display.SetLighting(False)
        display.SetLineWidth(3)
        display.SetVisibility3D(plane is not None)


def _model(nodes: OwnedNodes, role: str, name: str, polydata: vtkPolyData) -> Node:
    node, is_new = nodes.node(role, "vtkMRMLModelNode", name)
    node.SetAndObservePolyData(polydata)
    if is_new:
        node.CreateDefaultDisplayNodes()
    return node

"""Boundaries, a centerline and profiles as MRML nodes. A profile has a chart, a plane and a cross-section."""

from collections.abc import Sequence

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkPolyData

from ...display.colours import Colour, measure_scale, segmentation_colour, tract_colour
from ...display.cross_section import rim_polydata, section_polydata
from ...display.geometry import tube_polydata
from ...model.analysis.boundary import BOUNDARY_METHODS, Boundary
from ...model.analysis.profile import Profile
from ...model.geometry.bundle import Bundle
from ..mrml.images import show_segment
from ..mrml.models import colour_table, legend_of, show_margin, show_tubes
from ..mrml.owned import Node, OwnedNodes
from . import plot
from .state import State

BOUNDARY_PARTS = ("", "inner", "outer")
_CENTERLINE_COLOUR: Colour = (1.0, 0.85, 0.2)
_OPACITIES = {"": 0.35, "inner": 0.5, "outer": 0.15}


VALUE_ARRAY = "Value"
_RIM_ROOM_MM = 3.0


def part_of(boundary: Boundary, part: str) -> Boundary | None:
    """The boundary itself for '', or its 'inner' or 'outer' one if it has that."""
    return {"": boundary, "inner": boundary.inner, "outer": boundary.outer}[part]


def method_colour(method: str) -> Colour:
    """The colour of a method's surface and of its segment."""
    return tract_colour(BOUNDARY_METHODS.index(method))


def show_boundary(nodes: OwnedNodes, group: str, name: str, boundary: Boundary) -> None:
    """Show a boundary in the roles 'surface' and 'segment', with 'inner' or 'outer' before them too."""
    base = np.array(method_colour(boundary.method))
    colours = {"": base, "inner": 0.65 * base, "outer": 0.35 * base + 0.65}
    for part in BOUNDARY_PARTS:
        shown, colour = part_of(boundary, part), tuple(colours[part])
        if shown is None or not shown.mask.data.any():
            continue
        title = f"{name} {boundary.method} {part}".strip()
        surface = show_margin(nodes, f"{group}.{part}surface", title, shown.surface, colour, _OPACITIES[part])
        surface.GetDisplayNode().SetSliceIntersectionThickness(1 if part else 2)
        segment = show_segment(nodes, f"{group}.{part}segment", f"{title} (segment)", shown.mask, colour)
        segment.GetDisplayNode().SetVisibility2DOutline(False)  # the surface draws the outline
        segment.GetDisplayNode().SetOpacity2DFill(0 if part else 0.15)


def fade_surface(node: Node, part: str, faded: bool) -> None:
    """Leave only a faint main surface of a boundary in 3D, or bring all of it back."""
    node.GetDisplayNode().SetOpacity(0.12 if faded else _OPACITIES[part])
    node.GetDisplayNode().SetVisibility3D(not (faded and part))


def show_centerline(nodes: OwnedNodes, role: str, name: str, line: Bundle) -> None:
    """Show a centerline as a tube."""
    node = show_tubes(nodes, role, name, line, _CENTERLINE_COLOUR)
    node.SetAndObservePolyData(tube_polydata(line, radius_mm=0.6))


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
    """Show the profiles' tables, their chart, and the plane with its cross-section."""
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

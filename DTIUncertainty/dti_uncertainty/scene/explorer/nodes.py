"""What the explorer draws in the 3D and slice views, and how it shares them with a plan.

A plan draws a coloured tumor, margins and rulers of its own. What the explorer hides of those is noted on its
state node, so that it is shown again even after a save.
"""

from collections.abc import Iterator
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkPolyData

from ...display.colours import Colour, DistanceColours
from ...display.lettering import INK
from ...display.map_picture import Spot
from ...display.marks import arrow_head, contour_line
from ...measure.exploration import Finding
from ...measure.isosurface import margin_at
from ...model.analysis.boundary import Boundary
from ...model.geometry.grid import Volume
from ...model.plans.results import ClosestPair, TractResult
from ...model.plans.wording import millimetres
from ..mrml.models import DISTANCE_ARRAY, show_distance_surface, show_margin, show_pair
from ..mrml.owned import Node, OwnedNodes, all_owned, owned_node, reference_roles, referenced
from .state import State

_DRAWN = ("surface", "risk-border", "margin", "closest", "arrow", "picked")
_REPLACED_BY = {"margin": ("map",), "outer-margin": ("outer-margin", "whole-density")}

_HIDDEN = "hidden.display"
_HIDDEN_SEGMENT = "hidden.segment."  # followed by the segment's ID in hexadecimal


class Margin:
    """The tract's surface at the threshold. It is dear to make, and a tumor edit does not change it."""

    def __init__(self) -> None:
        self._shown: tuple[Node, Volume | Boundary, float] | None = None

    def show(
        self, nodes: OwnedNodes, tract: TractResult, level: float, colour: Colour, is_whole: bool
    ) -> None:
        """Show the tract's boundary, or its map at ``level`` percent. A whole tract is drawn fainter."""
        shares, role, shown = tract.reproducibility_map, "explorer.margin", self._shown
        if not (made_from := shares or tract.boundary):
            return
        name = f"{tract.name} at {level:g}%" if shares else tract.name
        if shown and shown[1:] == (made_from, level) and nodes.scene.IsNodePresent(shown[0]):
            nodes.node(role, "vtkMRMLModelNode", name)
        elif margin := margin_at(shares, level / 100) if shares else tract.boundary:
            node = show_margin(nodes, role, name, margin.surface, colour)
            if not shown or shown[1] is not made_from:
                node.GetDisplayNode().SetColor(*colour)
                node.GetDisplayNode().SetOpacity(0.15 if is_whole else 0.35)
            self._shown = node, made_from, level


def show_tumor(nodes: OwnedNodes, finding: Finding, colours: DistanceColours) -> None:
    """The coloured surface with its legend, and the border of its risk area."""
    tumor, distances = finding.tumor, finding.result.surface_distances_mm
    arrays = {} if distances is None else {DISTANCE_ARRAY: distances}
    name = f"{tumor.name} distances"
    model = show_distance_surface(nodes, "explorer.surface", name, tumor.surface, arrays, colours.far_mm)
    _fill_colour_table(model.GetDisplayNode().GetColorNode(), colours)
    if distances is not None:
        border = contour_line(model.GetPolyData(), DISTANCE_ARRAY, colours.risk_mm)
        if border.GetNumberOfLines():
            _show_mark(nodes, "explorer.risk-border", "Risk area border", border, INK)


def show_arrow(nodes: OwnedNodes, pair: ClosestPair, subject: str) -> None:
    """Show an arrow from the tumor to the tract, labelled with the distance and any ``subject``."""
    figure = millimetres(pair.distance_mm) if pair.distance_mm else "contact"
    show_pair(nodes, "explorer.closest", f"{subject}: {figure}" if subject else figure, pair)
    if pair.distance_mm:
        _show_mark(nodes, "explorer.arrow", "Distance arrow head", arrow_head(pair), (1, 1, 1))


def show_picked(nodes: OwnedNodes, spot: Spot) -> None:
    """A labelled ball at a point that was clicked on the map."""
    node, is_new = nodes.node("explorer.picked", "vtkMRMLMarkupsFiducialNode", "Picked point")
    node.RemoveAllControlPoints()
    node.AddControlPoint(spot.point.tolist(), millimetres(spot.distance_mm))
    node.SetLocked(True)
    if is_new:
        node.CreateDefaultDisplayNodes()
        display = node.GetDisplayNode()
        display.SetSelectedColor(0.55, 1.0, 0.45)
        display.SetGlyphScale(2.5)
        display.SetOccludedVisibility(True)


def set_visible(owner: Node, visible: bool) -> None:
    """Show or hide all that the explorer draws."""
    for node in filter(None, (owned_node(owner, f"explorer.{part}") for part in _DRAWN)):
        has_scale = node.GetDisplayNode().GetScalarVisibility()
        for display in map(node.GetNthDisplayNode, range(node.GetNumberOfDisplayNodes())):
            is_legend = display.IsA("vtkMRMLColorLegendDisplayNode")
            display.SetVisibility(visible and (has_scale or not is_legend))


def _fill_colour_table(node: Node, colours: DistanceColours) -> None:
    node.SetName("Distance colours")
    if node.GetAttribute("DTIUncertainty.colours") != repr(colours):
        modifying = node.StartModify()
        for n, colour in enumerate(colours.table(node.GetNumberOfColors())):
            node.SetColor(n, *colour, 1.0)
        node.SetAttribute("DTIUncertainty.colours", repr(colours))
        node.EndModify(modifying)


def _show_mark(nodes: OwnedNodes, role: str, name: str, polydata: vtkPolyData, colour: Colour) -> None:
    node, is_new = nodes.node(role, "vtkMRMLModelNode", name)
    node.SetAndObservePolyData(polydata)
    if is_new:
        node.CreateDefaultDisplayNodes()
        display = node.GetDisplayNode()
        display.SetColor(*colour)
        display.SetAmbient(0.5)
        display.SetLineWidth(3)
        display.SetVisibility2D(True)


def has_plan(scene: Any) -> bool:
    """Whether a plan has a coloured tumor in this scene."""
    return any(role == "tumor.surface" for _, role, _ in all_owned(scene))


def take_views(owner: Node, state: State) -> None:
    """Hide what would lie in the same place as the explorer's surfaces and arrow."""
    for node in _rivals(owner.GetScene(), state):
        for display in map(node.GetNthDisplayNode, range(node.GetNumberOfDisplayNodes())):
            if display.GetVisibility():
                display.SetVisibility(False)
                owner.AddNodeReferenceID(_HIDDEN, display.GetID())
    for source in state.tumors:
        display = source.node and source.node.GetDisplayNode()
        if display and display.GetSegmentVisibility3D(source.segment_id):
            display.SetSegmentVisibility3D(source.segment_id, False)
            owner.AddNodeReferenceID(_HIDDEN_SEGMENT + source.segment_id.encode().hex(), display.GetID())


def give_back_views(owner: Node) -> None:
    """Show again what ``take_views`` hid."""
    for role in [role for role in reference_roles(owner) if role.startswith("hidden.")]:
        displays = referenced(owner, role)
        owner.RemoveNodeReferenceIDs(role)
        for display in displays:
            if role == _HIDDEN:
                display.SetVisibility(True)
            else:
                display.SetSegmentVisibility3D(bytes.fromhex(role.rpartition(".")[2]).decode(), True)


def _rivals(scene: Any, state: State) -> Iterator[Node]:
    for owner, role, node in all_owned(scene):
        group, _, part = role.partition(".")
        replaced_by = (owned_node(owner, f"{group}.{other}") for other in _REPLACED_BY.get(part, ()))
        if role == "tumor.surface" or part == "closest" or (state.tract and state.tract.node in replaced_by):
            yield node

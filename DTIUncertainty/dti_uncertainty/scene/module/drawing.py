"""Markups that the user places and drags: balls for regions, and points that a module follows."""

from collections.abc import Callable, Sequence
from typing import Any

from ...display.colours import Colour
from ..mrml.inputs import RADIUS_ATTRIBUTE, placed_points
from ..mrml.owned import Node, node_name
from .sources import Source

BALL_RADIUS_MM = 6.0
ROLE_COLOURS: dict[str, Colour] = {
    "seed": (1.0, 0.85, 0.2),
    "include": (0.35, 0.75, 1.0),
    "exclude": (0.85, 0.1, 0.35),
    "or": (0.75, 0.75, 0.75),
}


def ball_radius(node: Node | None) -> float | None:
    """The ball's radius in mm, or None if the node is not one of our balls."""
    text = node.GetAttribute(RADIUS_ATTRIBUTE) if node is not None else None
    return float(text) if text else None


def set_ball_radius(node: Node, radius_mm: float) -> None:
    """Give a ball its radius, and draw its point at that size."""
    node.SetAttribute(RADIUS_ATTRIBUTE, repr(radius_mm))
    node.GetDisplayNode().SetGlyphSize(2 * radius_mm)


def style_ball(node: Node, role: str, radius_mm: float) -> None:
    """Make a point list a translucent ball in the role's colour."""
    node.CreateDefaultDisplayNodes()
    display = node.GetDisplayNode()
    display.SetGlyphType(display.Sphere3D)
    display.SetUseGlyphScale(False)
    display.SetSelectedColor(*ROLE_COLOURS[role])
    display.SetOpacity(0.3)
    display.SetPointLabelsVisibility(False)
    set_ball_radius(node, radius_mm)


def place_ball(
    scene: Any,
    source: Source,
    role: str,
    name: str,
    parent: Node | None = None,
    radius_mm: float = BALL_RADIUS_MM,
) -> Source:
    """Let the next click in a view place the source's ball anew, or else a new ball under ``parent``."""
    node = source.node
    if node is None or ball_radius(node) is None:
        node = scene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode", node_name(name))
        style_ball(node, role, radius_mm)
        node.SetAndObserveTransformNodeID(parent.GetID() if parent else None)
    node.RemoveAllControlPoints()
    start_placing(scene, node).SwitchToSinglePlaceMode()
    return Source(node)


def start_placing(scene: Any, node: Node) -> Node:
    """Make a markup the one that gains points. Returns the interaction node, whose mode is yet to be set."""
    selection = scene.GetNodeByID("vtkMRMLSelectionNodeSingleton")
    selection.SetReferenceActivePlaceNodeClassName(node.GetClassName())
    selection.SetActivePlaceNodeID(node.GetID())
    return scene.GetNodeByID("vtkMRMLInteractionNodeSingleton")


class Pointer:
    """Calls ``moved`` with the world RAS position of a crosshair node's cursor, or a markup's last point."""

    def __init__(self, node: Node, moved: Callable[[Sequence[float]], None]) -> None:
        self.node, self._moved = node, moved
        self._is_mouse = node.IsA("vtkMRMLCrosshairNode")
        if self._is_mouse:
            events = [node.CursorPositionModifiedEvent]
        else:
            events = [node.PointModifiedEvent, node.PointPositionDefinedEvent, node.TransformModifiedEvent]
        self._tags = [node.AddObserver(event, lambda *_: self.report()) for event in events]

    def report(self) -> None:
        """Call back now, unless the mouse is outside the views or no point is placed."""
        position = [0.0, 0.0, 0.0]
        if self._is_mouse and self.node.GetCursorPositionRAS(position):
            self._moved(position)
        elif not self._is_mouse and (points := placed_points(self.node)):
            self._moved(points[-1])

    def stop(self) -> None:
        """Call back no more."""
        for tag in self._tags:
            self.node.RemoveObserver(tag)

"""Where the live fiber starts: under the mouse, or at a point that the user drags."""

from collections.abc import Callable, Sequence
from typing import Any

from ..inputs import placed_points
from ..owned import Node
from ..planning.drawing import start_placing
from .regions import POINT_CLASS


def add_live_point(scene: Any) -> Node:
    """A point that the next click in a view places."""
    node = scene.AddNewNodeByClass(POINT_CLASS, "Live point")
    node.CreateDefaultDisplayNodes()
    node.GetDisplayNode().SetPointLabelsVisibility(False)
    start_placing(scene, node).SwitchToSinglePlaceMode()
    return node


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

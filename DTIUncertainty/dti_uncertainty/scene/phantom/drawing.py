"""Drawing a backbone."""

from typing import Any

from ..owned import Node
from ..planning.drawing import start_placing


def draw_curve(scene: Any, curve: Node | None) -> Node:
    """Let clicks in the views add points to ``curve``, or to a new one, until a right click."""
    if curve is None:
        curve = scene.AddNewNodeByClass("vtkMRMLMarkupsCurveNode", scene.GenerateUniqueName("Backbone"))
        curve.CreateDefaultDisplayNodes()
    start_placing(scene, curve).SwitchToPersistentPlaceMode()
    return curve

"""Point a scene's slice views and 3D camera at a plan's closest point."""

from typing import Any

import numpy as np

from ..model.plans.results import ClosestPair, Plan, ScanSummary
from .owned import Node, nodes_of_class, owned_node
from .plan_nodes import shown_pair

SLICE_VIEWS = {
    "Red": ("Axial", (0.953, 0.290, 0.200)),
    "Green": ("Coronal", (0.431, 0.690, 0.294)),
    "Yellow": ("Sagittal", (0.929, 0.835, 0.298)),
}
"""Slicer's standard slice views: their orientation, and the colour of their bar."""

_FIELD_OF_VIEW_MM = 190.0
_CAMERA_DISTANCE_MM = 300.0


def add_views(scene: Any) -> None:
    """Give a new scene the nodes of the three slice views and of the 3D view."""
    for name, (orientation, colour) in SLICE_VIEWS.items():
        view = _add_view_node(scene, "vtkMRMLSliceNode", name)
        view.SetLayoutLabel(name[0])
        view.SetLayoutColor(*colour)
        view.SetOrientation(orientation)
        view.SetFieldOfView(_FIELD_OF_VIEW_MM, _FIELD_OF_VIEW_MM, 1)
        _add_view_node(scene, "vtkMRMLSliceCompositeNode", name)
    view = _add_view_node(scene, "vtkMRMLViewNode", "1")
    view.SetLayoutLabel("1")
    view.SetBackgroundColor(0.07, 0.08, 0.11)
    view.SetBackgroundColor2(0.20, 0.22, 0.28)
    view.SetBoxVisible(False)
    view.SetAxisLabelsVisible(False)
    view.SetOrientationMarkerType(view.OrientationMarkerTypeAxes)
    _add_view_node(scene, "vtkMRMLCameraNode", "1")


def aim_views(scene: Any, plan: Plan, owner: Node, anatomy: Node | None = None) -> None:
    """After ``show_plan``: show its images through the nearest tract's closest point, or else the tumor."""
    pairs = [shown_pair(tract, plan.settings.margin_level) for tract in plan.tracts]
    centre = plan.tumor.surface.vertices.mean(axis=0)
    pair = min(filter(None, pairs), key=lambda p: p.distance_mm, default=ClosestPair(0.0, centre, centre))
    focus = (pair.tumor_point + pair.tract_point) / 2
    for number, other in enumerate(pairs):  # the labels of several rulers would cover each other
        if ruler := owned_node(owner, f"tract{number}.closest"):
            ruler.SetDisplayVisibility(other is pair)
    roles = ["scan.baseline", *(f"tract{n}.map" for n in range(len(plan.tracts)))]
    background = next(filter(None, (owned_node(owner, role) for role in roles)), None)
    set_layers(scene, anatomy or background, owned_node(owner, "scan.colour-fa"), 0.35 if anatomy else 0.65)
    middle = np.mean(plan.scan.fa.grid.bounds(), axis=0) if plan.scan else focus
    for view in nodes_of_class(scene, "vtkMRMLSliceNode"):
        view.JumpSliceByCentering(*middle)
        view.JumpSliceByOffsetting(*pair.tumor_point)
    aim_beside(scene, focus, pair.tract_point - centre, is_right=centre[0] >= middle[0])


def aim_beside(scene: Any, focus: np.ndarray, towards_tract: np.ndarray, is_right: bool) -> None:
    """Turn the cameras to the gap between a tumor and a tract."""
    direction = _side_view(towards_tract, is_right)
    for camera in nodes_of_class(scene, "vtkMRMLCameraNode"):
        camera.SetFocalPoint(*focus)
        camera.SetPosition(*(focus + _CAMERA_DISTANCE_MM * direction))
        camera.SetViewUp(0, 0, 1)
        camera.ResetClippingRange()


def aim_at_scan(scene: Any, scan: ScanSummary, owner: Node) -> None:
    """After ``show_scan``: colour FA over the baseline, through the middle of the scan."""
    set_layers(scene, owned_node(owner, "scan.baseline"), owned_node(owner, "scan.colour-fa"))
    for view in nodes_of_class(scene, "vtkMRMLSliceNode"):
        view.JumpSliceByCentering(*np.mean(scan.fa.grid.bounds(), axis=0))


def set_layers(scene: Any, background: Node | None, foreground: Node | None, opacity: float = 0.65) -> None:
    """Of every slice view. None leaves that layer as it is."""
    for layers in nodes_of_class(scene, "vtkMRMLSliceCompositeNode"):
        if background:
            layers.SetBackgroundVolumeID(background.GetID())
        if foreground:
            layers.SetForegroundVolumeID(foreground.GetID())
            layers.SetForegroundOpacity(opacity)


def _side_view(towards_tract: np.ndarray, is_right: bool) -> np.ndarray:
    """A unit vector to a camera that sees both the gap and the side of the tumor that faces the tract."""
    heading = np.arctan2(towards_tract[1], towards_tract[0])
    preferred = np.radians(45 if is_right else 135)  # in front, on the tumor's side of the head
    angle = max(heading - np.radians(80), heading + np.radians(80), key=lambda a: np.cos(a - preferred))
    rise = np.radians(12)
    return np.array([np.cos(angle) * np.cos(rise), np.sin(angle) * np.cos(rise), np.sin(rise)])


def _add_view_node(scene: Any, class_name: str, layout_name: str) -> Node:
    node = scene.CreateNodeByClass(class_name)
    node.UnRegister(None)  # the factory's reference; Python holds its own
    node.SetLayoutName(layout_name)
    if class_name == "vtkMRMLSliceNode":
        node.SetName(layout_name)
    return scene.AddNode(node)

"""A scene's slice views and 3D camera: making them, and pointing them."""

from typing import Any

import numpy as np

from ...display.camera_turn import Pose, turned
from ...model.plans.results import ScanSummary
from .owned import Node, nodes_of_class, owned_node

SLICE_VIEWS = {
    "Red": ("Axial", (0.953, 0.290, 0.200)),
    "Green": ("Coronal", (0.431, 0.690, 0.294)),
    "Yellow": ("Sagittal", (0.929, 0.835, 0.298)),
}
"""Slicer's standard slice views: their orientation, and the colour of their bar."""

_FIELD_OF_VIEW_MM = 190.0
_CAMERA_DISTANCE_MM = 300.0
_BEHIND_MM = 10.0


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


def aim_beside(scene: Any, focus: np.ndarray, towards_tract: np.ndarray, outward: np.ndarray) -> None:
    """Turn the cameras to the gap between a tumor and a tract. ``outward`` leads to it from mid-head."""
    direction = _side_view(towards_tract, outward)
    for camera in nodes_of_class(scene, "vtkMRMLCameraNode"):
        camera.SetFocalPoint(*focus)
        camera.SetPosition(*(focus + _CAMERA_DISTANCE_MM * direction))
        camera.SetViewUp(0, 0, 1)
        camera.ResetClippingRange()


def aim_at_scan(scene: Any, scan: ScanSummary, owner: Node) -> None:
    """Show the colour FA of ``show_scan`` over its baseline, through the middle of the scan."""
    set_layers(scene, owned_node(owner, "scan.baseline"), owned_node(owner, "scan.colour-fa"))
    for view in nodes_of_class(scene, "vtkMRMLSliceNode"):
        view.JumpSliceByCentering(*np.mean(scan.fa.grid.bounds(), axis=0))


def set_layers(scene: Any, background: Node | None, foreground: Node | None, opacity: float = 0.65) -> None:
    """Set the images of every slice view. None leaves that layer as it is."""
    for layers in nodes_of_class(scene, "vtkMRMLSliceCompositeNode"):
        if background:
            layers.SetBackgroundVolumeID(background.GetID())
        if foreground:
            layers.SetForegroundVolumeID(foreground.GetID())
            layers.SetForegroundOpacity(opacity)


def _side_view(towards_tract: np.ndarray, outward: np.ndarray) -> np.ndarray:
    """A unit vector to a camera that sees both the gap and the side of the tumor that faces the tract."""
    heading = np.arctan2(towards_tract[1], towards_tract[0])
    ahead = -1 if outward[1] < -_BEHIND_MM else 1  # the tumor's quarter of the head, where least hides it
    preferred = np.arctan2(ahead, 1 if outward[0] >= 0 else -1)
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


def jump_slices(scene: Any, point: np.ndarray) -> None:
    """Put every slice view through a RAS point."""
    for view in nodes_of_class(scene, "vtkMRMLSliceNode"):
        view.JumpSliceByOffsetting(*point)


class CameraTurn:
    """Turns the first 3D view's camera, if there is one, to look at ``centre`` through ``point``."""

    def __init__(self, scene: Any, centre: np.ndarray, point: np.ndarray) -> None:
        self._centre, self._point = centre, point
        self._camera: Node | None = scene.GetFirstNodeByClass("vtkMRMLCameraNode")
        if camera := self._camera:
            self._start = Pose(*np.array([camera.GetPosition(), camera.GetFocalPoint(), camera.GetViewUp()]))

    def move_to(self, share: float) -> None:
        """Put the camera this share of the way through the turn, from 0 to 1."""
        if camera := self._camera:
            pose = turned(self._start, self._centre, self._point, share)
            modifying = camera.StartModify()
            camera.SetPosition(*pose.position)
            camera.SetFocalPoint(*pose.focus)
            camera.SetViewUp(*pose.up)
            camera.EndModify(modifying)
            camera.ResetClippingRange()

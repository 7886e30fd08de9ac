"""A generated scan and its truth as MRML nodes."""

from typing import Any

import numpy as np

from ...display.colours import TUMOR_COLOUR, tract_colour
from ...display.geometry import tube_polydata
from ..explorer.navigation import jump_slices
from ..images import show_dwi, show_segment
from ..models import show_margin, show_tubes
from ..owned import Node, OwnedNodes
from ..plan_nodes import show_scan
from ..planning.given import mark_generated
from ..views import aim_at_scan

_TUMOR_BORDER = 10  # voxels in which the segment can be edited


def show_phantom(scene: Any, owner: Node, made: dict[str, Any]) -> None:
    """What the job 'phantoms.generate' gave, free of any transform.

    The roles are those of ``show_scan``, scan.dwi, truth.tumor, and for each bundle truth.surface0,
    truth.segment0 and truth.backbone0.
    """
    nodes, truth = OwnedNodes(scene, owner), made["truth"]
    mark_generated(show_dwi(nodes, "scan.dwi", made["dwi"]), truth.distances_mm.get(truth.bundles[0].name))
    show_scan(nodes, made["summary"])
    if tumor := made["tumor"]:
        segment = show_segment(
            nodes, "truth.tumor", "Tumor", tumor.volume.cropped(_TUMOR_BORDER), TUMOR_COLOUR
        )
        segment.CreateClosedSurfaceRepresentation()
        segment.GetDisplayNode().SetVisibility3D(True)
    for number, bundle in enumerate(truth.bundles):
        _show_bundle(nodes, number, bundle.name, made["shapes"][number])
    nodes.remove_unwanted()
    nodes.gather("truth", "Phantom truth")
    for node in nodes.of_group("scan") + nodes.of_group("truth"):
        node.SetAndObserveTransformNodeID(None)


def look_at_phantom(scene: Any, owner: Node, made: dict[str, Any]) -> None:
    """Slices through the first bundle where it is nearest to the tumor, and a camera that sees it all."""
    aim_at_scan(scene, made["summary"], owner)
    backbone, tumor = made["shapes"][0]["backbone"].points, made["truth"].tumor
    gaps = np.linalg.norm(backbone - (tumor.centre if tumor else backbone.mean(axis=0)), axis=1)
    jump_slices(scene, backbone[gaps.argmin()].astype(float))
    low, high = made["dwi"].grid.bounds()
    for n in range(scene.GetNumberOfNodesByClass("vtkMRMLSliceNode")):
        view = scene.GetNthNodeByClass(n, "vtkMRMLSliceNode")
        field = np.array(view.GetFieldOfView())
        view.SetFieldOfView(*field[:2] * (high - low).max() / field[:2].min(), field[2])
    for n in range(scene.GetNumberOfNodesByClass("vtkMRMLCameraNode")):
        camera = scene.GetNthNodeByClass(n, "vtkMRMLCameraNode")
        camera.SetFocalPoint(*(low + high) / 2)
        camera.SetPosition(*(low + high) / 2 + np.linalg.norm(high - low) * np.array([0.25, 1.4, 0.4]))
        camera.SetViewUp(0, 0, 1)
        camera.ResetClippingRange()


def _show_bundle(nodes: OwnedNodes, number: int, name: str, shape: dict[str, Any]) -> None:
    colour = tract_colour(number)
    show_margin(nodes, f"truth.surface{number}", f"{name} true surface", shape["surface"], colour)
    segment = show_segment(nodes, f"truth.segment{number}", f"{name} true segment", shape["mask"], colour)
    segment.GetDisplayNode().SetVisibility2D(False)  # it would tint the colour FA; the surface outlines it
    line = show_tubes(nodes, f"truth.backbone{number}", f"{name} backbone", shape["backbone"], (1, 1, 1))
    line.SetAndObservePolyData(tube_polydata(shape["backbone"], radius_mm=0.5))

"""A generated scan, its truth, its backbone's curve and the accuracy of fibers as MRML nodes."""

from typing import Any

import numpy as np

from ...display.colours import TUMOR_COLOUR, segmentation_colour, tract_colour
from ...display.geometry import tube_polydata
from ...model.scans.phantom import Accuracy
from ..module.drawing import start_placing
from ..mrml.images import show_dwi, show_scan, show_segment
from ..mrml.models import show_margin, show_tubes
from ..mrml.owned import Node, OwnedNodes, printable
from ..mrml.plots import fill_chart, show_series, show_table
from ..mrml.scans import mark_generated
from ..mrml.views import aim_at_scan, jump_slices

_TUMOR_BORDER = 10  # voxels in which the segment can be edited


PLOT_NOTE = (
    "Solid: from the backbone to the farthest fiber. Dashed: the farthest that the border lies from any "
    "fiber. Dotted: the nearest that it comes to a fiber inside."
)

_CURVES = {
    "backbone_mm": "Farthest from backbone (mm)",
    "uncovered_mm": "Border uncovered (mm)",
    "border_mm": "Nearest to border (mm)",
}


def show_phantom(scene: Any, owner: Node, phantom: dict[str, Any]) -> None:
    """What the job 'phantoms.generate' gave, free of any transform.

    The roles are those of ``show_scan``, scan.dwi, truth.tumor, and for each bundle truth.surface0,
    truth.segment0 and truth.backbone0.
    """
    nodes, truth = OwnedNodes(scene, owner), phantom["truth"]
    mark_generated(show_dwi(nodes, "scan.dwi", phantom["dwi"]), truth.distances_mm.get(truth.bundles[0].name))
    show_scan(nodes, phantom["summary"])
    if tumor := phantom["tumor"]:
        segment = show_segment(
            nodes, "truth.tumor", "Tumor", tumor.volume.cropped(_TUMOR_BORDER), TUMOR_COLOUR
        )
        segment.CreateClosedSurfaceRepresentation()
        segment.GetDisplayNode().SetVisibility3D(True)
    for number, bundle in enumerate(truth.bundles):
        _show_bundle(nodes, number, bundle.name, phantom["shapes"][number])
    nodes.remove_unwanted()
    nodes.gather("truth", "Phantom truth")
    for node in nodes.of_group("scan") + nodes.of_group("truth"):
        node.SetAndObserveTransformNodeID(None)


def look_at_phantom(scene: Any, owner: Node, phantom: dict[str, Any]) -> None:
    """Slices through the first bundle where it is nearest to the tumor, and a camera that sees it all."""
    aim_at_scan(scene, phantom["summary"], owner)
    backbone, tumor = phantom["shapes"][0]["backbone"].points, phantom["truth"].tumor
    gaps = np.linalg.norm(backbone - (tumor.centre if tumor else backbone.mean(axis=0)), axis=1)
    jump_slices(scene, backbone[gaps.argmin()].astype(float))
    low, high = phantom["dwi"].grid.bounds()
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


def show_accuracy(nodes: OwnedNodes, accuracy: Accuracy) -> None:
    """The roles accuracy.table and accuracy.chart. Places without fibers hold NaN."""
    curves = {title: getattr(accuracy, name) for name, title in _CURVES.items()}
    counts = {
        "Position (mm)": accuracy.position_mm,
        "Fibers": accuracy.fibers,
        "Outside": accuracy.fibers_outside,
    }
    table = show_table(nodes, "accuracy.table", f"{accuracy.bundle} accuracy values", counts | curves)
    lines = [
        show_series(nodes, f"accuracy.curve{n}", title, table, title, segmentation_colour(n), 2)
        for n, title in enumerate(curves)
    ]
    for line, style in zip(lines, ("Solid", "Dash", "Dot"), strict=True):
        line.SetLineStyle(getattr(line, f"LineStyle{style}"))
    chart, _ = nodes.node("accuracy.chart", "vtkMRMLPlotChartNode", f"{accuracy.bundle} accuracy plot")
    across = "Along the backbone (mm)", 0, accuracy.position_mm[0] + accuracy.position_mm[-1]
    up = "Distance (mm)", 0, np.ceil(1.05 * np.nanmax(list(curves.values())))
    fill_chart(chart, printable(accuracy.bundle), lines, across, up)
    nodes.gather("accuracy", "Phantom accuracy")


def draw_curve(scene: Any, curve: Node | None) -> Node:
    """Let clicks in the views add points to ``curve``, or to a new one, until a right click."""
    if curve is None:
        curve = scene.AddNewNodeByClass("vtkMRMLMarkupsCurveNode", scene.GenerateUniqueName("Backbone"))
        curve.CreateDefaultDisplayNodes()
    start_placing(scene, curve).SwitchToPersistentPlaceMode()
    return curve

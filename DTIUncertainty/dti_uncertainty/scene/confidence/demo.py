"""The demo case: a generated scan's images, its tumor, and a tract's fibers."""

from typing import Any

import numpy as np

from ...display.colours import TUMOR_COLOUR
from ..explorer.plans import SAMPLE_ATTRIBUTE
from ..explorer.state import Source
from ..images import SEGMENT_ID, show_segment
from ..models import show_fibers
from ..owned import Node, OwnedNodes, helper_owner, nodes_of_class
from ..plan_nodes import show_scan
from ..views import aim_at_scan, aim_beside


def show_demo(scene: Any, owner: Node, demo: dict[str, Any]) -> tuple[Node, Source]:
    """What the job 'confidence.demo' gave, in place of an earlier demo. Returns the fibers and the tumor."""
    holder, tracked, mask = helper_owner(scene, owner, "confidence-demo"), demo["tracked"], demo["tumor"]
    nodes = OwnedNodes(scene, holder)
    show_scan(nodes, demo["scan"])
    tumor = show_segment(nodes, "demo.tumor", "Generated tumor", mask.volume.cropped(15), TUMOR_COLOUR)
    tumor.CreateClosedSurfaceRepresentation()
    tumor.GetDisplayNode().SetVisibility3D(True)
    fibers = show_fibers(nodes, "demo.fibers", "Generated fibers", tracked.fibers, visible=True)
    is_sample = tracked.outcomes["accepted"] > fibers.GetPolyData().GetNumberOfLines()
    fibers.SetAttribute(SAMPLE_ATTRIBUTE, "1" if is_sample else None)
    for node in (tumor, fibers):
        node.SetAndObserveTransformNodeID(None)
    nodes.gather("demo", "Confidence demo")
    aim_at_scan(scene, demo["scan"], holder)
    centre = mask.volume.grid.centres()[mask.volume.data > 0].mean(axis=0)
    points = tracked.fibers.points
    nearest = points[np.linalg.norm(points - centre, axis=1).argmin()]
    for view in nodes_of_class(scene, "vtkMRMLSliceNode"):
        view.JumpSliceByOffsetting(*nearest)
    aim_beside(
        scene, nearest, nearest - centre, centre[0] >= np.mean(demo["scan"].fa.grid.bounds(), axis=0)[0]
    )
    return fibers, Source(tumor, SEGMENT_ID)

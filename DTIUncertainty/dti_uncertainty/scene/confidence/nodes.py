"""The module's nodes: the intervals' contours on the slices, what is hidden for them, and the demo case.

What is hidden is noted on the state node, so that it is shown again even after a save.
"""

from typing import Any

import numpy as np

from ...display.colours import TUMOR_COLOUR
from ...display.intervals.volumes import interval_surfaces
from ...measure.polydata import surface_to_polydata
from ...model.geometry.bundle import Bundle
from ...model.styles.intervals import Colour, IntervalStyle
from ..module.sources import Source
from ..mrml.images import SEGMENT_ID, show_scan, show_segment
from ..mrml.models import show_fibers, show_model
from ..mrml.owned import Node, OwnedNodes, all_owned, helper_owner, nodes_of_class, owned_node, referenced
from ..mrml.remarks import SAMPLE_ATTRIBUTE
from ..mrml.views import aim_at_scan, aim_beside

_DARKEST = 0.6

_HIDDEN = "clutter.hidden"
_SEEN = "clutter.seen"  # what the user shows after that stays shown
_PARTS = {"fibers", "sample", "shape", "margin", "margin-segment", "boundary", "outer-margin", "recovered"}


class Contours:
    """Makes the surfaces again only when a fiber changes its interval."""

    def __init__(self) -> None:
        self._made: tuple[Node, Bundle, int, bytes] | None = None

    def show(self, owner: Node, fibers: Bundle, confidences: np.ndarray, style: IntervalStyle) -> None:
        """The roles contours.0, contours.1... Each surrounds its interval and the more confident ones."""
        nodes, labels = OwnedNodes(owner.GetScene(), owner), style.labels()
        roles = [f"contours.{n}" for n in range(len(labels))]
        wanted = (owner, fibers, len(labels), style.members(confidences).tobytes())
        if wanted != self._made:
            self._made = wanted
            for role, surface in zip(roles, interval_surfaces(fibers, confidences, style), strict=True):
                if len(surface.triangles):
                    _flatten(show_model(nodes, role, "Contour", surface_to_polydata(surface))[0])
            nodes.remove_unwanted()
            if nodes.of_group("contours"):
                nodes.gather("contours", "Confidence contours")
        fills, outlines = (
            [getattr(i, name) for i in style.intervals] for name in ("colour", "outline_colour")
        )
        colours = outlines if len(set(outlines)) > len(set(fills)) else fills
        for role, label, colour in zip(roles, labels, colours, strict=True):
            if node := owned_node(owner, role):
                node.SetName(f"Contour of {label}")
                node.GetDisplayNode().SetColor(*_lightened(colour))

    def remove(self, owner: Node) -> None:
        """Remove the owner's contours and their folder."""
        if self._made and self._made[0] is owner:
            self._made = None
        OwnedNodes(owner.GetScene(), owner).remove_unwanted()


def _lightened(colour: Colour) -> np.ndarray:
    """The colour, made lighter if a thin line of it would be lost on a scan."""
    return np.asarray(np.add(colour, max(_DARKEST - max(colour), 0)))


def _flatten(node: Node) -> None:
    display = node.GetDisplayNode()
    display.SetVisibility3D(False)
    display.SetVisibility2D(True)
    display.SetSliceIntersectionThickness(2)


def clear_the_way(owner: Node, fibers: Node | None) -> None:
    """Hide the fibers' lines and their tract's hulls, and give back what was hidden for others."""
    nodes = _rivals(fibers) if fibers else []
    wanted = [node.GetNthDisplayNode(n) for node in nodes for n in range(node.GetNumberOfDisplayNodes())]
    hidden, seen = referenced(owner, _HIDDEN), referenced(owner, _SEEN)
    if set(filter(None, wanted)) == set(seen):
        return
    owner.RemoveNodeReferenceIDs(_HIDDEN)
    owner.RemoveNodeReferenceIDs(_SEEN)
    for display in set(hidden) - set(wanted):
        display.SetVisibility(True)
    for display in filter(None, wanted):
        owner.AddNodeReferenceID(_SEEN, display.GetID())
        is_new = display not in seen and display.GetVisibility()
        if is_new:
            display.SetVisibility(False)
        if is_new or display in hidden:
            owner.AddNodeReferenceID(_HIDDEN, display.GetID())


def _rivals(fibers: Node) -> list[Node]:
    owned = [(owner, *role.split("."), node) for owner, role, node in all_owned(fibers.GetScene())]
    tract = [(owner, group) for owner, group, _, node in owned if node is fibers]
    others = [node for owner, group, part, node in owned if (owner, group) in tract and part in _PARTS]
    return list(dict.fromkeys([fibers, *others]))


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
    aim_beside(scene, nearest, nearest - centre, centre - np.mean(demo["scan"].fa.grid.bounds(), axis=0))
    return fibers, Source(tumor, SEGMENT_ID)

"""The intervals on the slice views: models that are seen only where a slice cuts them."""

import numpy as np

from ...display.intervals.volumes import interval_surfaces
from ...measure.polydata import surface_to_polydata
from ...model.geometry.bundle import Bundle
from ...model.styles.intervals import Colour, IntervalStyle
from ..models import show_model
from ..owned import Node, OwnedNodes, owned_node

_DARKEST = 0.6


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
        """With their folder."""
        if self._made and self._made[0] is owner:
            self._made = None
        OwnedNodes(owner.GetScene(), owner).remove_unwanted()


def _lightened(colour: Colour) -> np.ndarray:
    """A thin dark line would be lost on a scan."""
    return np.asarray(np.add(colour, max(_DARKEST - max(colour), 0)))


def _flatten(node: Node) -> None:
    display = node.GetDisplayNode()
    display.SetVisibility3D(False)
    display.SetVisibility2D(True)
    display.SetSliceIntersectionThickness(2)

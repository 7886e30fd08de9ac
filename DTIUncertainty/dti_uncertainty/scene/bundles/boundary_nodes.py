"""A boundary, edited fibers and a centerline as MRML nodes."""

import numpy as np

from ...display.colours import Colour, tract_colour
from ...display.geometry import tube_polydata
from ...model.analysis.boundary import BOUNDARY_METHODS, Boundary
from ...model.geometry.bundle import Bundle
from ..images import show_segment
from ..models import show_fibers, show_margin, show_tubes
from ..owned import Node, OwnedNodes

BOUNDARY_PARTS = ("", "inner", "outer")
_CENTERLINE_COLOUR: Colour = (1.0, 0.85, 0.2)
_OPACITIES = {"": 0.35, "inner": 0.5, "outer": 0.15}


def part_of(boundary: Boundary, part: str) -> Boundary | None:
    """By one of ``BOUNDARY_PARTS``."""
    return {"": boundary, "inner": boundary.inner, "outer": boundary.outer}[part]


def method_colour(method: str) -> Colour:
    """The same for a method's surface and its segment."""
    return tract_colour(BOUNDARY_METHODS.index(method))


def show_boundary(nodes: OwnedNodes, group: str, name: str, boundary: Boundary) -> None:
    """The roles 'surface' and 'segment', and the same after 'inner' and 'outer'."""
    base = np.array(method_colour(boundary.method))
    colours = {"": base, "inner": 0.65 * base, "outer": 0.35 * base + 0.65}
    for part in BOUNDARY_PARTS:
        found, colour = part_of(boundary, part), tuple(colours[part])
        if found is None or not found.mask.data.any():
            continue
        title = f"{name} {boundary.method} {part}".strip()
        surface = show_margin(nodes, f"{group}.{part}surface", title, found.surface, colour, _OPACITIES[part])
        surface.GetDisplayNode().SetSliceIntersectionThickness(1 if part else 2)
        segment = show_segment(nodes, f"{group}.{part}segment", f"{title} (segment)", found.mask, colour)
        segment.GetDisplayNode().SetVisibility2DOutline(False)  # the surface draws the outline
        segment.GetDisplayNode().SetOpacity2DFill(0 if part else 0.15)


def fade_surface(node: Node, part: str, faded: bool) -> None:
    """In 3D, leave of a boundary only a faint main surface, or bring it back."""
    node.GetDisplayNode().SetOpacity(0.12 if faded else _OPACITIES[part])
    node.GetDisplayNode().SetVisibility3D(not (faded and part))


def show_all_fibers(nodes: OwnedNodes, role: str, name: str, bundle: Bundle) -> Node:
    """Unthinned, since the node is an input to later steps."""
    return show_fibers(nodes, role, name, bundle, visible=True, most=len(bundle))


def show_centerline(nodes: OwnedNodes, role: str, name: str, line: Bundle) -> None:
    """As a tube."""
    node = show_tubes(nodes, role, name, line, _CENTERLINE_COLOUR)
    node.SetAndObservePolyData(tube_polydata(line, radius_mm=0.6))

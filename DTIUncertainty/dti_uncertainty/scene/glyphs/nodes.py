"""A map and glyphs as MRML nodes, and a slice view as a plane."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject

from ...display.geometry import DIRECTION_ARRAY
from ...display.glyphs import AMBIENT, PALETTE, PALETTE_ARRAY, glyph_polydata, palette_polydata
from ...model.geometry.grid import Volume
from ...model.styles.glyphs import Glyphs, Plane
from ..mrml.images import show_volume
from ..mrml.models import colour_table, show_model
from ..mrml.owned import Node, OwnedNodes, nodes_of_class, owned_node

MAP, SOLID, FLAT, COLOURS, DEMO = "map.image", "glyphs.solid", "glyphs.flat", "glyphs.colours", "demo.scan"
"""The roles of the module's nodes."""

_DIMMED = "DTIUncertainty.dimmed"
_DIMMING = 3.0


def slice_views(scene: Any) -> dict[str, Node]:
    """The scene's slice view nodes, by layout name."""
    return {node.GetLayoutName(): node for node in nodes_of_class(scene, "vtkMRMLSliceNode")}


def view_plane(view: Node) -> Plane:
    """What a slice view shows. The normal points at the viewer."""
    matrix = np.reshape(view.GetXYToRAS().GetData(), (4, 4))
    sides = matrix[:3, :2].T * np.array(view.GetDimensions())[:2, None] / 2
    centre, normal = matrix[:3, 3] + sides.sum(axis=0), np.cross(*sides)
    window = tuple(map(tuple, sides.round(6).tolist()))
    return Plane(tuple(centre.round(6)), tuple((normal / np.linalg.norm(normal)).round(9)), window)


def show_map(nodes: OwnedNodes, title: str, volume: Volume, white: float) -> None:
    """Make a map the slice views' only image. A view that misses the scan is moved to its middle."""
    scene, node = nodes.scene, show_volume(nodes, MAP, title, volume, white)
    node.RemoveAttribute(_DIMMED)
    for layers in nodes_of_class(scene, "vtkMRMLSliceCompositeNode"):
        layers.SetBackgroundVolumeID(node.GetID())
        layers.SetForegroundVolumeID(None)
    for view in slice_views(scene).values():
        if not volume.grid.contains(view_plane(view).point):
            view.JumpSliceByCentering(*np.mean(volume.grid.bounds(), axis=0))


def dim_map(owner: Node) -> None:
    """Darken the map while glyphs are shown, since they have its colours, and brighten it afterwards."""
    node, wanted = owned_node(owner, MAP), owned_node(owner, SOLID) is not None
    if node is not None and (display := node.GetDisplayNode()) and wanted != bool(node.GetAttribute(_DIMMED)):
        black, window = display.GetWindowLevelMin(), display.GetWindow()
        display.SetWindowLevelMinMax(black, black + window * _DIMMING ** (1 if wanted else -1))
        node.SetAttribute(_DIMMED, "1" * wanted)


def show_glyphs(nodes: OwnedNodes, title: str, solid: Glyphs, flat: Glyphs | None, view: Node | None) -> None:
    """Show ``solid`` in 3D, and ``flat`` in ``view``. Without those, slices show cuts of ``solid``."""
    model, is_new = show_model(nodes, SOLID, title, glyph_polydata(solid))
    if is_new:
        display = _coloured(model, DIRECTION_ARRAY)
        display.SetScalarRangeFlag(display.UseDirectMapping)
        display.SetAmbient(AMBIENT)
        display.SetDiffuse(1 - AMBIENT)
        display.SetSpecular(0.15)
        display.SetPower(20)
        outline = nodes.scene.AddNewNodeByClass("vtkMRMLModelDisplayNode")
        outline.SetColor(1, 1, 1)
        outline.SetVisibility3D(False)
        model.AddAndObserveDisplayNodeID(outline.GetID())
    if outline := model.GetNthDisplayNode(1):
        outline.SetVisibility2D(flat is None)
    if flat is not None and view is not None:
        _show_flat(nodes, f"{title}, in the slice view", flat, view)


def _show_flat(nodes: OwnedNodes, name: str, flat: Glyphs, view: Node) -> None:
    table = colour_table(nodes, COLOURS, "Glyph colours", PALETTE)
    model, is_new = show_model(nodes, FLAT, name, palette_polydata(flat))
    if is_new:
        display = _coloured(model, PALETTE_ARRAY)
        display.SetScalarRangeFlag(display.UseManualScalarRange)
        display.SetScalarRange(-0.5, len(PALETTE) - 0.5)
        display.SetVisibility3D(False)
        display.SetSliceDisplayModeToProjection()
        display.SetVisibility2D(True)
    model.GetDisplayNode().SetAndObserveColorNodeID(table.GetID())
    model.GetDisplayNode().SetDisplayableOnlyInView(view.GetID())


def _coloured(model: Node, array: str) -> Node:
    model.SetSelectable(False)  # points are placed on the anatomy, not on a glyph
    display = model.GetDisplayNode()
    display.SetActiveScalar(array, vtkDataObject.POINT)
    display.SetScalarVisibility(True)
    display.SetVisibility2D(False)
    return display

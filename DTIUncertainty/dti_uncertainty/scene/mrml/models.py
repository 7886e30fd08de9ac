"""Fibers, surfaces and rulers as MRML nodes. An update keeps what the user has shown or hidden."""

from typing import Any

import numpy as np
import slicer
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkPolyData

from ...display.colours import TUMOR_COLOUR, Colour, distance_scale
from ...display.geometry import (
    DIRECTION_ARRAY,
    MOST_FIBERS_SHOWN,
    fiber_polydata,
    shaded_polydata,
    tube_polydata,
)
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.surface import Surface
from ...model.plans.results import ClosestPair
from .owned import Node, OwnedNodes, node_name

DISTANCE_ARRAY = "Distance (mm)"
_FIBER_BUNDLE_CLASS = "vtkMRMLFiberBundleNode"


def show_fibers(
    nodes: OwnedNodes, role: str, name: str, bundle: Bundle, visible: bool, most: int = MOST_FIBERS_SHOWN
) -> Node:
    """Fibers coloured by direction: a fiber bundle where SlicerDMRI is installed, otherwise a model."""
    has_dmri = nodes.scene.IsNodeClassRegistered(_FIBER_BUNDLE_CLASS)
    class_name = _FIBER_BUNDLE_CLASS if has_dmri else "vtkMRMLModelNode"
    node, is_new = show_model(nodes, role, name, fiber_polydata(bundle, most), class_name)
    if is_new and has_dmri:
        node.GetLineDisplayNode().SetVisibility(visible)
    elif is_new:
        _colour_by_direction(node.GetDisplayNode())
        node.GetDisplayNode().SetVisibility(visible)
    return node


def colour_plainly(node: Node, colour: Colour, opacity: float) -> None:
    """Draw the lines of ``show_fibers`` in one colour."""
    if node.IsA(_FIBER_BUNDLE_CLASS):
        display = node.GetLineDisplayNode()
        display.SetColorModeToSolid()
    else:
        display = node.GetDisplayNode()
    display.SetScalarVisibility(False)
    display.SetColor(*colour)
    display.SetOpacity(opacity)


def show_tubes(nodes: OwnedNodes, role: str, name: str, bundle: Bundle, colour: Colour) -> Node:
    """Some of the fibers as shaded tubes of one colour."""
    node, is_new = show_model(nodes, role, name, tube_polydata(bundle))
    if is_new:
        node.GetDisplayNode().SetColor(*colour)
        node.GetDisplayNode().SetAmbient(0.2)
        node.GetDisplayNode().SetVisibility2D(True)
    return node


def show_margin(
    nodes: OwnedNodes, role: str, name: str, surface: Surface, colour: Colour, opacity: float = 0.35
) -> Node:
    """A translucent hull in 3D, and its outline on slices."""
    node, is_new = show_model(nodes, role, name, shaded_polydata(surface))
    display = node.GetDisplayNode()
    display.SetColor(*colour)  # the role may have passed to another tract
    if is_new:
        display.SetOpacity(opacity)
        display.SetAmbient(0.3)
        display.SetDiffuse(0.7)
        display.SetVisibility2D(True)
        display.SetSliceIntersectionThickness(2)
    return node


def show_distance_surface(
    nodes: OwnedNodes, role: str, name: str, surface: Surface, distances: dict[str, np.ndarray], far_mm: float
) -> Node:
    """A surface coloured by the least of the named per-vertex distances, which it also carries.

    The scale runs from 0 to ``far_mm``. Without distances the surface is plain, and has no legend.
    """
    arrays = {**distances, DISTANCE_ARRAY: np.min(list(distances.values()), axis=0)} if distances else {}
    node, is_new = show_model(nodes, role, name, shaded_polydata(surface, arrays))
    display = node.GetDisplayNode()
    if is_new:
        display.SetColor(*TUMOR_COLOUR)
        display.SetAmbient(0.35)
        display.SetDiffuse(0.65)
    table = colour_table(nodes, role + "-colours", "Distance, warm to cool", distance_scale())
    display.SetAndObserveColorNodeID(table.GetID())
    display.SetActiveScalar(DISTANCE_ARRAY if distances else "", vtkDataObject.POINT)
    display.SetScalarRangeFlag(display.UseManualScalarRange)
    display.SetScalarRange(0, far_mm)
    display.SetScalarVisibility(bool(distances))
    legend_of(nodes, node).SetVisibility(bool(distances))
    return node


def show_pair(nodes: OwnedNodes, role: str, label: str, pair: ClosestPair) -> Node:
    """A locked line from the tumor to the tract, which shows ``label``."""
    node, is_new = nodes.node(role, "vtkMRMLMarkupsLineNode", label)
    node.RemoveAllControlPoints()
    node.AddControlPoint(pair.tumor_point.tolist(), "Tumor")
    node.AddControlPoint(pair.tract_point.tolist(), "Tract")
    node.GetMeasurement("length").SetEnabled(False)
    node.SetLocked(True)
    if is_new:
        node.CreateDefaultDisplayNodes()
        display = node.GetDisplayNode()
        display.SetSelectedColor(1, 1, 1)
        display.SetGlyphScale(1.5)
        display.SetLineThickness(0.5)
        display.SetTextScale(3)
        display.SetPropertiesLabelVisibility(True)
        display.SetOccludedVisibility(True)
        display.SetOccludedOpacity(1.0)
    return node


def show_model(
    nodes: OwnedNodes, role: str, name: str, polydata: vtkPolyData, class_name: str = "vtkMRMLModelNode"
) -> tuple[Node, bool]:
    """A model that is saved in RAS, and whether it had to be made."""
    node, is_new = nodes.node(role, class_name, name)
    if node.IsA(_FIBER_BUNDLE_CLASS):  # SlicerDMRI goes on drawing the old fibers if their number stays
        node.SetAndObservePolyData(vtkPolyData())
    node.SetAndObservePolyData(polydata)
    if is_new:
        node.CreateDefaultDisplayNodes()
        node.AddDefaultStorageNode()
        # The default, LPS, would flip the points but not the tensors that fibers may carry.
        node.GetStorageNode().SetCoordinateSystem(slicer.vtkMRMLStorageNode.CoordinateSystemRAS)
    return node, is_new


def colour_table(nodes: OwnedNodes, role: str, name: str, colours: np.ndarray) -> Node:
    """A colour node of (n, 3) colours."""
    node, is_new = nodes.node(role, "vtkMRMLColorTableNode", name)
    if is_new:
        node.SetTypeToUser()
        node.SetNumberOfColors(len(colours))
        for n, colour in enumerate(colours):
            node.SetColor(n, str(n), *colour, 1.0)
    return node


def legend_of(nodes: OwnedNodes, model: Node) -> Node:
    """The model's colour legend. A new one is labelled for distances."""
    for n in range(model.GetNumberOfDisplayNodes()):
        if model.GetNthDisplayNode(n).IsA("vtkMRMLColorLegendDisplayNode"):
            return model.GetNthDisplayNode(n)
    legend = nodes.scene.AddNewNodeByClass("vtkMRMLColorLegendDisplayNode")
    legend.SetTitleText("Distance\n(mm)")
    legend.SetLabelFormat("%4.0f")
    legend.SetNumberOfLabels(5)
    legend.SetSize(0.07, 0.4)
    for text in (legend.GetTitleTextProperty(), legend.GetLabelTextProperty()):
        text.SetFontFamilyToArial()
        text.SetFontSize(12)
    legend.SetVisibility2D(False)
    model.AddAndObserveDisplayNodeID(legend.GetID())
    legend.SetAndObservePrimaryDisplayNode(model.GetDisplayNode())
    return legend


def add_fibers(scene: Any, name: str, bundle: Bundle) -> Node:
    """A model that holds every fiber, since distances are measured on it."""
    if not len(bundle):
        raise InputError(f"{name} holds no fibers. Choose another file.")
    node = scene.AddNewNodeByClass("vtkMRMLModelNode", scene.GenerateUniqueName(node_name(name)))
    node.SetAndObservePolyData(fiber_polydata(bundle, most=len(bundle)))
    node.CreateDefaultDisplayNodes()
    node.AddDefaultStorageNode()
    node.GetStorageNode().SetCoordinateSystem(slicer.vtkMRMLStorageNode.CoordinateSystemRAS)
    _colour_by_direction(node.GetDisplayNode())
    return node


def show_all_fibers(nodes: OwnedNodes, role: str, name: str, bundle: Bundle) -> Node:
    """Show fibers without thinning them, since their node is an input to later steps."""
    return show_fibers(nodes, role, name, bundle, visible=True, most=len(bundle))


def _colour_by_direction(display: Node) -> None:
    display.SetActiveScalar(DIRECTION_ARRAY, vtkDataObject.POINT)
    display.SetScalarRangeFlag(display.UseDirectMapping)
    display.SetScalarVisibility(True)
    display.SetLighting(False)

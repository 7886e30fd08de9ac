"""Fibers that the worker read from a file, as a node of the user's."""

from typing import Any

import slicer
from vtkmodules.vtkCommonDataModel import vtkDataObject

from ..display.geometry import DIRECTION_ARRAY, fiber_polydata
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from .owned import Node, node_name


def add_fibers(scene: Any, name: str, bundle: Bundle) -> Node:
    """A model that holds every fiber, since distances are measured on it."""
    if not len(bundle):
        raise InputError(f"{name} holds no fibers. Choose another file.")
    node = scene.AddNewNodeByClass("vtkMRMLModelNode", scene.GenerateUniqueName(node_name(name)))
    node.SetAndObservePolyData(fiber_polydata(bundle, most=len(bundle)))
    node.CreateDefaultDisplayNodes()
    node.AddDefaultStorageNode()
    node.GetStorageNode().SetCoordinateSystem(slicer.vtkMRMLStorageNode.CoordinateSystemRAS)
    display = node.GetDisplayNode()
    display.SetActiveScalar(DIRECTION_ARRAY, vtkDataObject.POINT)
    display.SetScalarRangeFlag(display.UseDirectMapping)
    display.SetScalarVisibility(True)
    display.SetLighting(False)
    return node

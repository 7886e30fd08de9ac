"""Volumes and segments as MRML nodes."""

import numpy as np
import slicer
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from ...display.colours import Colour
from ...model.geometry.grid import Grid, Volume
from ...model.plans.results import ScanSummary
from ...model.scans.dwi import DWI
from .frames import AXES_ATTRIBUTE
from .owned import Node, OwnedNodes, printable

SEGMENT_ID = "Segment_1"
"""Of the one segment that ``show_segment`` makes."""


def show_volume(nodes: OwnedNodes, role: str, name: str, volume: Volume, white: float) -> Node:
    """A scalar or RGB volume, shown from black at 0 up to ``white``."""
    is_colour = volume.data.ndim == 4
    node, _ = nodes.node(role, "vtkMRMLVectorVolumeNode" if is_colour else "vtkMRMLScalarVolumeNode", name)
    return fill_volume(node, volume, white)


def fill_volume(node: Node, volume: Volume, white: float) -> Node:
    """As ``show_volume``, for a node that has no owner."""
    node.SetIJKToRASMatrix(_matrix(volume.grid))
    node.SetAndObserveImageData(_filled(vtkImageData(), volume.data))
    if volume.data.ndim == 4:
        node.SetVoxelVectorType(node.VoxelVectorTypeColorRGB)
    node.CreateDefaultDisplayNodes()
    node.GetDisplayNode().AutoWindowLevelOff()
    node.GetDisplayNode().SetWindowLevelMinMax(0, white)
    return node


def show_dwi(nodes: OwnedNodes, role: str, dwi: DWI) -> Node:
    """A diffusion-weighted volume whose measurement frame is RAS."""
    node, _ = nodes.node(role, "vtkMRMLDiffusionWeightedVolumeNode", dwi.name)
    return fill_dwi(node, dwi)


def fill_dwi(node: Node, dwi: DWI) -> Node:
    """As ``show_dwi``, for a node that has no owner."""
    node.RemoveAttribute(AXES_ATTRIBUTE)
    node.SetIJKToRASMatrix(_matrix(dwi.grid))
    node.SetMeasurementFrameMatrix(vtkMatrix4x4())
    node.SetNumberOfGradients(len(dwi.b_values))
    node.SetDiffusionGradients(numpy_to_vtk(np.ascontiguousarray(dwi.directions), deep=True))
    node.SetBValues(numpy_to_vtk(dwi.b_values, deep=True))
    node.SetAndObserveImageData(_filled(vtkImageData(), dwi.signal))
    node.CreateDefaultDisplayNodes()
    return node


def show_segment(nodes: OwnedNodes, role: str, name: str, mask: Volume, colour: Colour) -> Node:
    """A segmentation with one segment on the mask's own grid, seen on slices."""
    node, is_new = nodes.node(role, "vtkMRMLSegmentationNode", name)
    labelmap = _filled(slicer.vtkOrientedImageData(), mask.data.astype(np.uint8))
    labelmap.SetImageToWorldMatrix(_matrix(mask.grid))
    segment = slicer.vtkSegment()
    segment.SetName(printable(name))
    segment.SetColor(*colour)
    converter = slicer.vtkSegmentationConverter
    segment.AddRepresentation(converter.GetSegmentationBinaryLabelmapRepresentationName(), labelmap)
    segmentation = node.GetSegmentation()
    segmentation.RemoveAllSegments()
    segmentation.SetConversionParameter(
        converter.GetReferenceImageGeometryParameterName(), converter.SerializeImageGeometry(labelmap)
    )
    segmentation.AddSegment(segment, SEGMENT_ID)
    if is_new:
        node.CreateDefaultDisplayNodes()
        node.GetDisplayNode().SetVisibility3D(False)
        node.GetDisplayNode().SetOpacity2DFill(0.3)
        node.GetDisplayNode().SetSliceIntersectionThickness(2)
    return node


def _filled(image: vtkImageData, data: np.ndarray) -> vtkImageData:
    values = data.swapaxes(0, 2).reshape(-1, *data.shape[3:])
    is_compact = data.dtype in (np.uint8, np.int16, np.uint16)
    values = np.ascontiguousarray(values, data.dtype if is_compact else np.float32)
    image.SetDimensions(*data.shape[:3])
    image.GetPointData().SetScalars(numpy_to_vtk(values, deep=True))
    return image


def _matrix(grid: Grid) -> vtkMatrix4x4:
    matrix = vtkMatrix4x4()
    matrix.DeepCopy(grid.affine.ravel().tolist())
    return matrix


def show_scan(nodes: OwnedNodes, scan: ScanSummary) -> None:
    """The baseline, FA and colour FA, in a folder of the scan's name."""
    brain = scan.baseline.data[scan.mask.data]
    white = float(np.nanpercentile(brain, 99)) if len(brain) else 1.0
    show_volume(nodes, "scan.baseline", "Baseline", scan.baseline, white)
    show_volume(nodes, "scan.fa", "FA", scan.fa, 1.0)
    show_volume(nodes, "scan.colour-fa", "Colour FA", scan.colour_fa, 180.0)
    nodes.gather("scan", scan.name)

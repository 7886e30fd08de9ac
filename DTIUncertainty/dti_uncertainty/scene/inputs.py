"""MRML nodes as the model's data, in world RAS millimetres. Linear parent transforms are applied."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkCommand
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from ..measure.polydata import bundle_from_polydata
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid, Volume, transform_points
from ..model.geometry.markups import POINT_RADIUS_MM, box_region, closed_curve_region, points_region
from ..model.geometry.region import Mask, Region
from ..model.scans.dwi import DWI
from .dicom_database import origin_of
from .frames import measurement_frame, supply_missing_frame
from .owned import Node
from .remarks import read_remarks

RADIUS_ATTRIBUTE = "DTIUncertainty.radius_mm"
"""Gives the balls around a point list's points another radius than the usual one."""


def world_matrix(node: Node) -> np.ndarray:
    """The 4 x 4 matrix from a node's own RAS to the world's. A warp is refused."""
    matrix = vtkMatrix4x4()
    if (parent := node.GetParentTransformNode()) is not None:
        if not parent.IsTransformToWorldLinear():
            remedy = "Harden the transform in the Data module, or remove it."
            if node.IsA("vtkMRMLDiffusionWeightedVolumeNode") or node.IsA("vtkMRMLDiffusionTensorVolumeNode"):
                remedy = "Hardening would not turn its directions. Remove it, and warp the tumor instead."
            raise InputError(f"'{node.GetName()}' is under a transform that is not linear. {remedy}")
        parent.GetMatrixTransformToWorld(matrix)
    return _array(matrix)


def region_from_segment(node: Node, segment_id: str) -> Mask:
    """A copy of a segment's voxels, on the segment's own grid."""
    segment = node.GetSegmentation().GetSegment(segment_id) if node is not None and segment_id else None
    if segment is None:
        raise InputError("No segment is chosen, or it was deleted. Choose a segment.")
    kind = slicer.vtkSegmentationConverter.GetSegmentationBinaryLabelmapRepresentationName()
    if segment.GetRepresentation(kind) is None:
        node.CreateBinaryLabelmapRepresentation()
    labelmap = segment.GetRepresentation(kind)
    if labelmap is None or labelmap.IsEmpty() or labelmap.GetPointData().GetScalars() is None:
        raise InputError(f"The segment '{segment.GetName()}' is empty. Draw it, or choose another.")
    inside = _voxels(labelmap) == segment.GetLabelValue()
    grid = Grid(inside.shape, world_matrix(node) @ _filled(labelmap.GetImageToWorldMatrix))
    return Mask(Volume(inside, grid.part(labelmap.GetExtent()[::2], inside.shape)), segment.GetName())


def region_from_markups(node: Node) -> Region:
    """An ROI box, balls around points, or the inside of a closed curve."""
    name = node.GetName()
    if node.IsA("vtkMRMLMarkupsROINode"):
        if node.GetInsideOut():
            raise InputError(f"The ROI '{name}' is inside out. Turn that off, and use it as a NOT region.")
        to_world = world_matrix(node) @ _array(node.GetObjectToNodeMatrix())
        return box_region(to_world[:3, 3], to_world[:3, :3], node.GetSize(), name)
    points = placed_points(node)
    if node.IsA("vtkMRMLMarkupsClosedCurveNode"):
        return closed_curve_region(points, name)
    if node.IsA("vtkMRMLMarkupsFiducialNode"):
        return points_region(points, name, float(node.GetAttribute(RADIUS_ATTRIBUTE) or POINT_RADIUS_MM))
    raise InputError(f"The markup '{name}' encloses nothing. Use an ROI, points or a closed curve.")


def placed_points(node: Node) -> list[tuple[float, ...]]:
    """Those of a markup's control points that have been placed."""
    rows = range(node.GetNumberOfControlPoints())
    placed = [n for n in rows if node.GetNthControlPointPositionStatus(n) == node.PositionDefined]
    return [tuple(node.GetNthControlPointPositionWorld(n)) for n in placed]


def volume_from_node(node: Node) -> Volume:
    """A copy of a volume node's voxels, indexed [i, j, k] or [i, j, k, component]."""
    image = node.GetImageData()
    if image is None or image.GetPointData().GetScalars() is None:
        raise InputError(f"The volume '{node.GetName()}' holds no image. Choose another.")
    data = _voxels(image).copy(order="K")
    grid = Grid(data.shape[:3], world_matrix(node) @ _filled(node.GetIJKToRASMatrix))
    return Volume(data, grid.part(image.GetExtent()[::2], grid.shape))


def bundle_from_node(node: Node) -> Bundle:
    """The polylines of a model or fiber bundle. Under a transform, only scalar point data is kept."""
    polydata = node.GetPolyData()
    if polydata is None or not polydata.GetNumberOfLines():
        raise InputError(f"'{node.GetName()}' holds no fibers. Choose a fiber bundle or a model of lines.")
    bundle, matrix = bundle_from_polydata(polydata), world_matrix(node)
    if np.array_equal(matrix, np.eye(4)):
        return bundle
    scalars = {name: values for name, values in bundle.point_data.items() if values.ndim == 1}
    return Bundle(transform_points(matrix, bundle.points), bundle.offsets, scalars)


def dwi_from_node(node: Node) -> DWI:
    """A copy of a diffusion-weighted volume, with its gradients turned into the world's RAS."""
    name, rotation = node.GetName(), world_matrix(node)[:3, :3]
    if not node.IsA("vtkMRMLDiffusionWeightedVolumeNode") or not node.GetNumberOfGradients():
        raise InputError(f"'{name}' has no gradient table. Choose a diffusion-weighted volume, or its file.")
    if not np.allclose(rotation.T @ rotation, np.eye(3), atol=1e-3):
        raise InputError(
            f"The scan '{name}' is under a transform that scales or shears it, which would bend its "
            "gradients. Use a rigid transform, or move the tumor to the scan instead."
        )
    supply_missing_frame(node)
    volume, frame = volume_from_node(node), measurement_frame(node)
    vectors = vtk_to_numpy(node.GetDiffusionGradients()) @ (rotation @ frame).T
    dwi = DWI.from_raw_table(volume.data, volume.grid, vtk_to_numpy(node.GetBValues()), vectors, name)
    known = read_remarks(node).get("scan", {})
    notices = known.get("notices", ()) + dwi.notices
    return replace(dwi, **known | {"notices": notices, "origin": known.get("origin") or origin_of(node)})


class SegmentWatch:
    """Calls back when a segment may have been edited, moved or removed.

    Segments share their voxels, so an edit of a neighbour calls back too. A node of another kind is
    watched for its transform and its content.
    """

    def __init__(self, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._node: Node | None = None
        self._tags: list[int] = []
        self._attributes: dict[str, str] = {}

    def watch(self, node: Node | None, segment_id: str = "") -> None:
        """Watch this instead of what was watched before. All segments of a node give the same calls."""
        self.stop()
        if node is not None:
            self._node = node
            self._tags = [node.AddObserver(event, self._fire) for event in _edit_events(node)]
            if node.IsA("vtkMRMLSegmentationNode"):  # it may be marked as stale
                self._attributes = _attributes(node)
                self._tags.append(node.AddObserver(vtkCommand.ModifiedEvent, self._modified))

    def stop(self) -> None:
        """Call back no more."""
        if self._node is not None:
            for tag in self._tags:
                self._node.RemoveObserver(tag)
        self._node, self._tags = None, []

    def _fire(self, _caller: Any, _event: str) -> None:
        self._callback()

    def _modified(self, node: Node, _event: str) -> None:
        before, self._attributes = self._attributes, _attributes(node)
        if before != self._attributes:
            self._callback()


def _attributes(node: Node) -> dict[str, str]:
    names = (name for name in node.GetAttributeNames() if name.startswith("DTIUncertainty."))
    return {name: node.GetAttribute(name) for name in names}


def _edit_events(node: Node) -> list[int]:
    events = [slicer.vtkMRMLTransformableNode.TransformModifiedEvent]
    if node.IsA("vtkMRMLSegmentationNode"):
        kinds = slicer.vtkSegmentation
        events += [kinds.SourceRepresentationModified, kinds.SegmentAdded, kinds.SegmentRemoved]
        events += [kinds.SegmentModified, slicer.vtkMRMLSegmentationNode.SegmentationChangedEvent]
    elif node.IsA("vtkMRMLMarkupsNode"):
        events += [node.PointModifiedEvent, node.PointAddedEvent, node.PointRemovedEvent]
        events += [vtkCommand.ModifiedEvent]  # a box that is resized or turned moves no point
    elif node.IsA("vtkMRMLVolumeNode"):
        events += [node.ImageDataModifiedEvent, vtkCommand.ModifiedEvent]
    elif node.IsA("vtkMRMLModelNode"):
        events += [node.MeshModifiedEvent, vtkCommand.ModifiedEvent]
    return events


def _voxels(image: Any) -> np.ndarray:
    values = vtk_to_numpy(image.GetPointData().GetScalars())
    return np.asarray(values.reshape(*image.GetDimensions()[::-1], *values.shape[1:]).swapaxes(0, 2))


def _filled(getter: Callable[[vtkMatrix4x4], Any]) -> np.ndarray:
    matrix = vtkMatrix4x4()
    getter(matrix)
    return _array(matrix)


def _array(matrix: vtkMatrix4x4) -> np.ndarray:
    return np.array([[matrix.GetElement(row, column) for column in range(4)] for row in range(4)])

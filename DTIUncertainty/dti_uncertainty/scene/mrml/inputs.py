"""MRML nodes as the model's data, in world RAS millimetres. Linear parent transforms are applied."""

from dataclasses import replace
from typing import Any

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from ...measure.moving import turned
from ...measure.polydata import bundle_from_polydata
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume, transform_points
from ...model.geometry.markups import POINT_RADIUS_MM, box_region, closed_curve_region, points_region
from ...model.geometry.region import Mask, Region
from ...model.scans.dwi import DWI
from .dicom_database import origin_of
from .frames import matrix_from, measurement_frame, supply_missing_frame
from .owned import Node
from .remarks import read_remarks

RADIUS_ATTRIBUTE = "DTIUncertainty.radius_mm"
"""Gives the balls around a point list's points another radius than the usual one."""


TENSOR_CLASS = "vtkMRMLDiffusionTensorVolumeNode"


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
    return np.asarray(slicer.util.arrayFromVTKMatrix(matrix))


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
    grid = Grid(inside.shape, world_matrix(node) @ matrix_from(labelmap.GetImageToWorldMatrix))
    return Mask(Volume(inside, grid.part(labelmap.GetExtent()[::2], inside.shape)), segment.GetName())


def region_from_markups(node: Node) -> Region:
    """An ROI box, balls around points, or the inside of a closed curve."""
    name = node.GetName()
    if node.IsA("vtkMRMLMarkupsROINode"):
        if node.GetInsideOut():
            raise InputError(f"The ROI '{name}' is inside out. Turn that off, and use it as a NOT region.")
        to_world = world_matrix(node) @ slicer.util.arrayFromVTKMatrix(node.GetObjectToNodeMatrix())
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


def volume_from_node(node: Node, in_world: bool = True) -> Volume:
    """A copy of a volume node's voxels, indexed [i, j, k] or [i, j, k, component]."""
    image = node.GetImageData()
    if image is None or image.GetPointData().GetScalars() is None:
        raise InputError(f"The volume '{node.GetName()}' holds no image. Choose another.")
    data = _voxels(image).copy(order="K")
    voxels = matrix_from(node.GetIJKToRASMatrix)
    grid = Grid(data.shape[:3], world_matrix(node) @ voxels if in_world else voxels)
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


def dwi_from_node(node: Node, in_world: bool = True) -> DWI:
    """A copy of a diffusion-weighted volume and its gradients, in the world's RAS or else in its own."""
    name, rotation = node.GetName(), world_matrix(node)[:3, :3]
    if not node.IsA("vtkMRMLDiffusionWeightedVolumeNode") or not node.GetNumberOfGradients():
        raise InputError(f"'{name}' has no gradient table. Choose a diffusion-weighted volume, or its file.")
    if not np.allclose(rotation.T @ rotation, np.eye(3), atol=1e-3):
        raise InputError(
            f"The scan '{name}' is under a transform that scales or shears it, which would bend its "
            "gradients. Use a rigid transform, or move the tumor to the scan instead."
        )
    supply_missing_frame(node)
    volume, frame = volume_from_node(node, in_world), measurement_frame(node)
    vectors = vtk_to_numpy(node.GetDiffusionGradients()) @ (rotation @ frame if in_world else frame).T
    dwi = DWI.from_raw_table(volume.data, volume.grid, vtk_to_numpy(node.GetBValues()), vectors, name)
    known = read_remarks(node).get("scan", {})
    notices = known.get("notices", ()) + dwi.notices
    return replace(dwi, **known | {"notices": notices, "origin": known.get("origin") or origin_of(node)})


def _voxels(image: Any) -> np.ndarray:
    values = vtk_to_numpy(image.GetPointData().GetScalars())
    return np.asarray(values.reshape(*image.GetDimensions()[::-1], *values.shape[1:]).swapaxes(0, 2))


def tensors_from_node(node: Node) -> Volume:
    """A copy of a tensor volume as [i, j, k, 6], turned into the world's RAS."""
    image, to_world = node.GetImageData(), world_matrix(node)
    if image is None or image.GetPointData().GetTensors() is None:
        raise InputError(f"The volume '{node.GetName()}' holds no tensors. Choose another.")
    rotation = to_world[:3, :3]
    if not np.allclose(rotation.T @ rotation, np.eye(3), atol=1e-3):
        raise InputError(
            f"The tensors '{node.GetName()}' are under a transform that scales or shears. Use a rigid one."
        )
    voxels, shape = matrix_from(node.GetIJKToRASMatrix), image.GetDimensions()
    stored = vtk_to_numpy(image.GetPointData().GetTensors()).reshape(*shape[::-1], 3, 3).swapaxes(0, 2)
    data = turned(stored, rotation @ measurement_frame(node))
    return Volume(data, Grid(shape, to_world @ voxels).part(image.GetExtent()[::2], shape))


def keep_frame_when_saved(node: Node) -> None:
    """The storage node of a loaded tensor volume would reset its measurement frame. The default one won't."""
    storage = node.GetStorageNode()
    if storage is not None and storage.IsA("vtkMRMLVolumeArchetypeStorageNode"):
        node.SetAndObserveStorageNodeID(node.GetScene().AddNewNodeByClass("vtkMRMLNRRDStorageNode").GetID())
        node.GetScene().RemoveNode(storage)


def scan_affine(scan: Node | None) -> np.ndarray | None:
    """The 4 x 4 matrix from a volume's voxels to world RAS, or None without an image."""
    if scan is None or scan.GetImageData() is None:
        return None
    first = np.eye(4)
    first[:3, 3] = scan.GetImageData().GetExtent()[::2]
    return np.asarray(world_matrix(scan) @ matrix_from(scan.GetIJKToRASMatrix) @ first)

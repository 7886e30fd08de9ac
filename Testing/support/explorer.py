"""Edits of a tumor, made by the call that the Segment Editor's effects end in."""

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from dti_uncertainty.scene.module.sources import Source


def _painted(source, rule):
    segment = source.node.GetSegmentation().GetSegment(source.segment_id)
    labelmap, matrix = slicer.vtkOrientedImageData(), vtkMatrix4x4()
    labelmap.DeepCopy(segment.GetRepresentation("Binary labelmap"))
    labelmap.GetImageToWorldMatrix(matrix)
    affine = slicer.util.arrayFromVTKMatrix(matrix)
    indices = np.indices(labelmap.GetDimensions()[::-1]).reshape(3, -1).T[:, ::-1] + labelmap.GetExtent()[::2]
    values = vtk_to_numpy(labelmap.GetPointData().GetScalars())
    values[:] = rule(indices @ affine[:3, :3].T + affine[:3, 3], values == segment.GetLabelValue())
    return labelmap


def paint(source, rule):
    """Set the segment to where ``rule(RAS points, flags so far)`` holds, within its labelmap's extent."""
    replace = slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment
    assert replace(_painted(source, rule), source.node, source.segment_id)


def second_opinion(source, name, rule):
    """A painted copy of the segment, in a segmentation of its own."""
    node, segment = (
        source.node.GetScene().AddNewNodeByClass("vtkMRMLSegmentationNode", name),
        slicer.vtkSegment(),
    )
    segment.SetName(name)
    segment.AddRepresentation("Binary labelmap", _painted(source, rule))
    node.GetSegmentation().AddSegment(segment, source.segment_id)
    return Source(node, source.segment_id)


def ball(radius_mm):
    return lambda points, _: np.linalg.norm(points, axis=1) <= radius_mm

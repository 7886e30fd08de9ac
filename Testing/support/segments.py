"""Edit a segment as the Segment Editor's effects do."""

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy


def grow(node, segment_id, voxels_along_j):
    modifier = slicer.vtkOrientedImageData()
    modifier.DeepCopy(node.GetBinaryLabelmapInternalRepresentation(segment_id))
    voxels = vtk_to_numpy(modifier.GetPointData().GetScalars()).reshape(modifier.GetDimensions()[::-1])
    voxels |= np.roll(voxels, voxels_along_j, axis=1)
    assert slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(modifier, node, segment_id)

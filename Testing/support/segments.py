"""Edit a segment as the Segment Editor's effects do."""

import numpy as np
import slicer
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from dti_uncertainty.scene.mrml.inputs import region_from_segment


def grow(node, segment_id, voxels_along_j):
    modifier = slicer.vtkOrientedImageData()
    modifier.DeepCopy(node.GetBinaryLabelmapInternalRepresentation(segment_id))
    voxels = vtk_to_numpy(modifier.GetPointData().GetScalars()).reshape(modifier.GetDimensions()[::-1])
    voxels |= np.roll(voxels, voxels_along_j, axis=1)
    assert slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(modifier, node, segment_id)


def paint(node, segment_id, ball):
    """Add a ball to a segment, as one dab of the brush does."""
    grid = region_from_segment(node, segment_id).volume.grid
    reach = np.ceil(ball.radius_mm / grid.spacing).astype(int) + 1
    block = grid.part(np.rint(grid.to_index(ball.centre)).astype(int) - reach, 2 * reach + 1)
    modifier = slicer.vtkOrientedImageData()
    modifier.SetDimensions(*block.shape)
    voxels = ball.contains(block.centres()).astype(np.uint8)
    modifier.GetPointData().SetScalars(numpy_to_vtk(voxels.ravel("F"), deep=True))
    modifier.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(block.affine))
    logic = slicer.vtkSlicerSegmentationsModuleLogic
    assert logic.SetBinaryLabelmapToSegment(modifier, node, segment_id, logic.MODE_MERGE_MAX)

"""Tensor volume nodes."""

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from ..measure.moving import turned
from ..model.errors import InputError
from ..model.geometry.grid import Grid, Volume
from .frames import measurement_frame
from .inputs import world_matrix
from .owned import Node

TENSOR_CLASS = "vtkMRMLDiffusionTensorVolumeNode"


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
    matrix = vtkMatrix4x4()
    node.GetIJKToRASMatrix(matrix)
    voxels, shape = np.reshape(matrix.GetData(), (4, 4)), image.GetDimensions()
    stored = vtk_to_numpy(image.GetPointData().GetTensors()).reshape(*shape[::-1], 3, 3).swapaxes(0, 2)
    data = turned(stored, rotation @ measurement_frame(node))
    return Volume(data, Grid(shape, to_world @ voxels).part(image.GetExtent()[::2], shape))


def keep_frame_when_saved(node: Node) -> None:
    """The storage node of a loaded tensor volume would reset its measurement frame. The default one won't."""
    storage = node.GetStorageNode()
    if storage is not None and storage.IsA("vtkMRMLVolumeArchetypeStorageNode"):
        node.SetAndObserveStorageNodeID(node.GetScene().AddNewNodeByClass("vtkMRMLNRRDStorageNode").GetID())
        node.GetScene().RemoveNode(storage)

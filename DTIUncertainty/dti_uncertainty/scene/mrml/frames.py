"""The measurement frame of a scan or tensor volume, where Slicer leaves it wrong.

The node itself is corrected, so that it stays right once it is saved to another file.
"""

import json
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from .owned import Node

AXES_ATTRIBUTE = "DTIUncertainty.axes"
"""On a volume that was seen under a transform: its voxel axes and its frame at that time, as JSON."""

_FORMAT = 1
_HEADER_BYTES = 1 << 16
_TOLERANCE = 1e-4


def matrix_from(getter: Callable[[vtkMatrix4x4], Any]) -> np.ndarray:
    """The 4 x 4 array that a method such as ``node.GetIJKToRASMatrix`` fills in."""
    matrix = vtkMatrix4x4()
    getter(matrix)
    return np.reshape(matrix.GetData(), (4, 4))


def measurement_frame(node: Node) -> np.ndarray:
    """The 3 x 3 matrix that turns the node's gradients or tensors into its own RAS."""
    follow_hardening(node)
    frame = _frame(node)
    return np.asarray(frame / np.linalg.norm(frame, axis=0))


def supply_missing_frame(node: Node) -> None:
    """Slicer leaves the gradients of an LPS file without a measurement frame unflipped."""
    storage = node.GetStorageNode()
    path = Path(storage.GetFileName() or "") if storage else Path()
    if not path.is_file() or not np.array_equal(_frame(node), np.eye(3)):
        return
    with path.open("rb") as file:
        header = re.split(rb"\r?\n\r?\n", file.read(_HEADER_BYTES))[0].lower()
    is_lps = re.search(rb"^space:\s*(left-posterior-superior|lps)", header, re.MULTILINE)
    if is_lps and not re.search(rb"^measurement ?frame:", header, re.MULTILINE):
        _set_frame(node, np.diag([-1.0, -1, 1]))


def follow_hardening(node: Node) -> None:
    """Hardening a transform turns a volume's voxels, but not its frame. Turn that too.

    This shows only against the axes that an earlier call has noted while the node was under a transform.
    """
    text = node.GetAttribute(AXES_ATTRIBUTE)
    if not (text or node.GetParentTransformNode()) or (voxels := _checksum(node)) is None:
        return
    axes, frame = matrix_from(node.GetIJKToRASMatrix)[:3, :3], _frame(node)
    try:
        noted = json.loads(text or "")
        same_content = (noted["format"], noted["voxels"]) == (_FORMAT, voxels)
        is_known = same_content and np.allclose(noted["frame"], frame, 0, _TOLERANCE)
        turn = axes @ np.linalg.inv(noted["axes"]) if is_known else None
    except (ValueError, LookupError, TypeError):
        turn = None
    if turn is not None and np.allclose(turn, np.eye(3), 0, _TOLERANCE):
        return
    if turn is not None and np.allclose(turn.T @ turn, np.eye(3), atol=1e-3):
        frame = turn @ frame
        _set_frame(node, frame)
    note = {"format": _FORMAT, "voxels": voxels, "axes": axes.tolist(), "frame": frame.tolist()}
    node.SetAttribute(AXES_ATTRIBUTE, json.dumps(note))


def _checksum(node: Node) -> int | None:
    """A resampled volume has other axes too, and keeps its frame."""
    if (image := node.GetImageData()) is None:
        return None
    arrays = (image.GetPointData().GetTensors(), image.GetPointData().GetScalars())
    return next((zlib.crc32(vtk_to_numpy(a)[::101].tobytes()) for a in arrays if a is not None), None)


def _frame(node: Node) -> np.ndarray:
    return matrix_from(node.GetMeasurementFrameMatrix)[:3, :3]


def _set_frame(node: Node, frame: np.ndarray) -> None:
    matrix = np.eye(4)
    matrix[:3, :3] = frame
    node.SetMeasurementFrameMatrix(slicer.util.vtkMatrixFromArray(matrix))

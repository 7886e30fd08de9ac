"""Marks: a few numbers that tell whether an input is still the one that a result came from.

Marks hold no names or node IDs, so renaming an input, saving the scene or undoing an edit leaves them equal.
Results are stored with theirs, so how an input is marked must never change.
"""

import json
import os
import zlib
from dataclasses import is_dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy

from ...measure.polydata import bundle_from_polydata
from ...model.declared import Declared
from ...model.errors import InputError
from ...model.files.fingerprint import fingerprint, input_files
from ...model.files.paths import split_choice
from ...model.geometry.region import Sphere
from ..mrml.frames import matrix_from
from ..mrml.inputs import TENSOR_CLASS, tensors_from_node, volume_from_node, world_matrix
from ..mrml.owned import Node
from .sources import Scan, Source, nodes_in

Marks = dict[str, np.ndarray]
"""Marks by what the user calls the input, such as 'fibers' or 'settings'."""

TOLERANCE = 1e-3  # mm; a saved scene rounds its geometry
_SAMPLED_BYTES = 1 << 20
_SEARCHED_FOLDERS = 50
_tensor_marks: dict[bytes, np.ndarray] = {}


def marks_of(inputs: dict[str, Any]) -> Marks:
    """The mark of each input. One that cannot be read raises InputError."""
    return {label: mark_of(value) for label, value in inputs.items()}


def changed_inputs(before: Marks, inputs: dict[str, Any], sampled: bool = False) -> list[str]:
    """The labels of the inputs that differ from their marks, cannot be read, or are on one side only."""

    def is_same(label: str) -> bool:
        try:
            return (
                label in before
                and label in inputs
                and same_mark(before[label], mark_of(inputs[label], sampled))
            )
        except InputError:
            return False

    return [label for label in before | inputs if not is_same(label)]


def same_mark(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether two marks are those of one input in one place."""
    return a.shape == b.shape and np.allclose(a, b, 0, TOLERANCE)


def mark_of(value: Any, sampled: bool = False) -> np.ndarray:
    """The mark of a node, source, slot, scan, settings or plain value, or of what a function returns.

    A list joins its items' marks, and an array is a mark already. With ``sampled``, a file is marked as in
    the results of the first release, by its size and its first MiB.
    """
    match value:
        case np.ndarray():
            return value
        case None | Source(node=None):
            return np.empty(0)
        case Source():
            return _node_mark(value)
        case Scan(scan_node=None):
            return _file_mark(value.scan_file, sampled) if value.scan_file else np.empty(0)
        case Scan():
            return _node_mark(Source(value.scan_node))
        case Declared():
            return values_mark(value.to_dict())
    if hasattr(value, "GetID"):
        return _node_mark(Source(value))
    if callable(value):
        return mark_of(value(), sampled)
    if is_dataclass(value):
        return mark_of(list(vars(value).values()), sampled)
    if isinstance(value, list) or any(nodes_in(value)):
        return np.concatenate([[], *(mark_of(part, sampled) for part in value)])
    return values_mark(value)


def fibers_mark(node: Node | None) -> np.ndarray:
    """The mark of every point of a model's fibers, and of where the node is placed."""
    if node is None or node.GetPolyData() is None:
        return np.empty(0)
    bundle = bundle_from_polydata(node.GetPolyData())
    points = bundle.points + np.float32(0)  # saving as LPS can turn 0 into -0
    return np.r_[_checksum(points), _checksum(bundle.offsets), world_matrix(node).ravel()]


def values_mark(*values: Any) -> np.ndarray:
    """The mark of plain values, such as settings."""
    return np.array([zlib.crc32(json.dumps(values, sort_keys=True, default=vars).encode())], float)


def anatomy_mark(node: Node | None) -> np.ndarray:
    """The mark of an image's voxels and place. It stays when Slicer reverses the slices on loading."""
    if node is None or node.GetImageData() is None or node.GetImageData().GetPointData().GetScalars() is None:
        return np.empty(0)
    slices = slicer.util.arrayFromVolume(node)
    sums = np.array([1 + zlib.crc32(layer[::3].tobytes()) for layer in slices], float)
    affine = world_matrix(node) @ matrix_from(node.GetIJKToRASMatrix)
    weighted = affine @ [0, 0, np.average(np.arange(len(sums)), weights=sums), 1]
    edges = affine[:3, :2] * slices.shape[2:0:-1]
    return np.concatenate([[sums.sum()], weighted[:3], edges.ravel(), np.abs(affine[:3, 2])])


def scan_version(scan: Scan) -> tuple[Any, ...]:
    """A value that stays equal until a scan is edited or moved. It is quick, but cannot be stored."""
    if scan.scan_node is not None:
        return scan.scan_node, _node_version(scan.scan_node)
    try:
        return scan.scan_file, mark_of(scan).tobytes()
    except InputError:  # the worker says what is wrong
        return (scan.scan_file,)


def _node_version(node: Node) -> bytes:
    if (image := node.GetImageData()) is None:
        return b""
    table = () if node.IsA(TENSOR_CLASS) else (node.GetDiffusionGradients(), node.GetBValues())
    matrices = matrix_from(node.GetIJKToRASMatrix), matrix_from(node.GetMeasurementFrameMatrix)
    parts = np.array(image.GetMTime()), *matrices, world_matrix(node), *map(vtk_to_numpy, table)
    return b"".join(part.tobytes() for part in parts)


def _node_mark(source: Source) -> np.ndarray:
    node: Node = source.node
    if node.IsA("vtkMRMLModelNode"):
        return fibers_mark(node)
    if node.IsA(TENSOR_CLASS):
        return _tensor_mark(node)
    if node.IsA("vtkMRMLDiffusionWeightedVolumeNode"):
        return _dwi_mark(node)
    if node.IsA("vtkMRMLVolumeNode"):
        volume = volume_from_node(node)
    elif isinstance(region := source.region("A region"), Sphere):
        return np.r_[region.centre, region.radius_mm]
    else:
        volume = region.volume
    return np.r_[_checksum(volume.data), volume.grid.affine.ravel()]


def _tensor_mark(node: Node) -> np.ndarray:
    """Sums, since a saved scene rounds the frame that turns the tensors. The last mark is kept."""
    if (version := _node_version(node)) not in _tensor_marks:
        tensors = tensors_from_node(node)
        sums = np.nan_to_num(tensors.data).sum(axis=(0, 1), dtype=float)
        _tensor_marks.clear()
        _tensor_marks[version] = np.r_[sums.ravel(), tensors.grid.affine.ravel()]
    return _tensor_marks[version]


def _dwi_mark(node: Node) -> np.ndarray:
    if node.GetImageData() is None:
        return np.empty(0)
    getters = node.GetIJKToRASMatrix, node.GetMeasurementFrameMatrix
    placed = (world_matrix(node) @ matrix_from(getter) for getter in getters)
    sample = vtk_to_numpy(node.GetImageData().GetPointData().GetScalars())[::101]
    table = vtk_to_numpy(node.GetDiffusionGradients()), vtk_to_numpy(node.GetBValues()) / 1000
    return np.concatenate([[_checksum(sample)], *(part.ravel() for part in (*placed, *table))])


def _file_mark(text: str, sampled: bool) -> np.ndarray:
    path, series = split_choice(text)
    try:
        numbers = (
            _sampled_file_mark(path) if sampled else [zlib.crc32(fingerprint(input_files(path)).encode())]
        )
    except OSError as error:
        raise InputError(f"{text} cannot be read ({error.strerror}). Choose the scan again.") from error
    return np.array(numbers + [zlib.crc32(series.encode())] * bool(series), float)


def _sampled_file_mark(path: Path) -> list[int]:
    stem = path.name.removesuffix(".gz").removesuffix(".nii")
    tables = [table for ending in (".bval", ".bvec") if (table := path.parent / (stem + ending)).is_file()]
    files = _first_file(path) if path.is_dir() else [path, *tables]
    numbers = []
    for file in files:
        if file.exists() and not file.is_file():
            raise InputError(f"{file} is not a regular file. Choose the scan again.")
        with file.open("rb") as stream:
            numbers += [file.stat().st_size, zlib.crc32(stream.read(_SAMPLED_BYTES))]
    return numbers


def _first_file(folder: Path) -> list[Path]:
    for parent, folders, names in islice(os.walk(folder), _SEARCHED_FOLDERS):
        folders.sort()
        for name in sorted(names):
            if not name.startswith(".") and (file := Path(parent, name)).is_file():
                return [file]
    return []


def _checksum(array: np.ndarray) -> float:
    return float(zlib.crc32(array.tobytes()))

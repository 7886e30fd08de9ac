"""Whether a record still belongs to the inputs. Nothing here is stored, so undoing an edit clears it."""

import os
import zlib
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import slicer
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from ...model.errors import InputError
from ...model.files.fingerprint import fingerprint, input_files
from ...model.files.paths import split_choice
from ...model.geometry.region import Region, Sphere, Tract
from ...model.tracking.settings import Settings
from ..inputs import world_matrix
from ..owned import Node
from .anatomy import anatomy_mark, same_mark
from .case import Case
from .record import Record

_TOLERANCE = 1e-3  # mm; a saved scene rounds its geometry
_SAMPLED_BYTES = 1 << 20
_SEARCHED_FOLDERS = 50


def outdated_because(case: Case, record: Record) -> str:
    """Why the record's fibers and maps are out of date, or '' if they are not. The tumor has no say."""
    try:
        if not same_mark(scan_mark(case, record.sampled), record.scan_mark):
            return "The scan has changed or moved, or is missing."
        if not same_mark(anatomy_mark(case.anatomy), record.anatomy_mark):
            return "The anatomy has changed or moved, or is missing."
        if tracking_settings(case.settings, record.plan.settings) != record.plan.settings:
            return "The settings have changed."
        before = [tract.definition for tract in record.plan.tracts if tract.definition]
        now = [choice.tract() for choice in case.tracts]
    except InputError as error:
        return str(error)
    return (
        "" if len(now) == len(before) and all(map(_same_tract, now, before)) else "The tracts have changed."
    )


def tracking_settings(tracked: Settings, rest: Settings) -> Settings:
    """``tracked``, with the settings that need no tracking taken from ``rest``."""
    names = [entry.name for entry in Settings.declarations("distance", "machine")]
    return replace(tracked, **{name: getattr(rest, name) for name in names})


def same_region(a: Region, b: Region) -> bool:
    """Whether they cover the same space, whatever their names."""
    if isinstance(a, Sphere) and isinstance(b, Sphere):
        return np.allclose([*a.centre, a.radius_mm], [*b.centre, b.radius_mm], 0, _TOLERANCE)
    if isinstance(a, Sphere) or isinstance(b, Sphere):
        return False
    aligned = np.allclose(a.volume.grid.affine, b.volume.grid.affine, 0, _TOLERANCE)
    return aligned and np.array_equal(a.volume.data, b.volume.data)


def scan_mark(case: Case, sampled: bool = False) -> np.ndarray:
    """A few numbers that tell one scan from another, quickly. Empty without a scan.

    With ``sampled``, a file is marked as in the results that the first release stored.
    """
    if case.scan_node is not None:
        return _node_mark(case.scan_node)
    try:
        return _file_mark(case.scan_file, sampled) if case.scan_file else np.empty(0)
    except OSError as error:
        raise InputError(
            f"{case.scan_file} cannot be read ({error.strerror}). Choose the scan again."
        ) from error


def _same_tract(a: Tract, b: Tract) -> bool:
    alike = (a.name, len(a.include), len(a.exclude)) == (b.name, len(b.include), len(b.exclude))
    return alike and all(map(same_region, (a.seed, *a.include, *a.exclude), (b.seed, *b.include, *b.exclude)))


def _node_mark(node: Node) -> np.ndarray:
    if node.GetImageData() is None:
        return np.empty(0)
    voxels, frame = vtkMatrix4x4(), vtkMatrix4x4()
    node.GetIJKToRASMatrix(voxels)
    node.GetMeasurementFrameMatrix(frame)
    placed = (world_matrix(node) @ slicer.util.arrayFromVTKMatrix(matrix) for matrix in (voxels, frame))
    sample = vtk_to_numpy(node.GetImageData().GetPointData().GetScalars())[::101]
    table = vtk_to_numpy(node.GetDiffusionGradients()), vtk_to_numpy(node.GetBValues()) / 1000
    return np.concatenate([[zlib.crc32(sample.tobytes())], *(part.ravel() for part in (*placed, *table))])


def _file_mark(text: str, sampled: bool) -> np.ndarray:
    path, series = split_choice(text)
    numbers = _sampled_file_mark(path) if sampled else [zlib.crc32(fingerprint(input_files(path)).encode())]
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

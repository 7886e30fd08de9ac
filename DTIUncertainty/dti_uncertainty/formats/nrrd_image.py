"""NRRD images, with the header attached or detached."""

import bz2
import gzip
import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nrrd
import numpy as np
from nrrd.reader import _determine_datatype

from ..model.errors import InputError
from ..model.geometry.grid import Grid, check_voxel_size
from .files import MAX_TEXT_BYTES, decode, parsing, reading
from .voxels import MAX_SKIPPED_BYTES, check_size, compressing, read_voxels, skip_to

_SEVERAL_FILES = re.compile(r"data ?file: +(LIST( +\d+)?|\S*%\d*d\S*( +-?\d+){3,4})")
_SIGNS_TO_RAS = {
    "right-anterior-superior": (1, 1, 1),
    "ras": (1, 1, 1),
    "left-anterior-superior": (-1, 1, 1),
    "las": (-1, 1, 1),
    "left-posterior-superior": (-1, -1, 1),
    "lps": (-1, -1, 1),
}


@dataclass(frozen=True, eq=False)
class Nrrd:
    """An image indexed [i, j, k] or [i, j, k, n]. ``to_ras`` (3 x 3) turns the file's vectors into RAS."""

    data: np.ndarray
    grid: Grid
    header: Mapping[str, Any]
    to_ras: np.ndarray


def read_nrrd(path: Path) -> Nrrd:
    """Read an image. An axis that is not spatial is moved to the end, without a copy."""
    with path.open("rb") as stream, parsing("NRRD", nrrd.NRRDError):
        header = nrrd.read_header(_header_lines(stream))
        shape, dtype = tuple(map(int, header["sizes"])), _determine_datatype(header)
        check_size(shape, dtype)
        spatial, to_ras, grid = _geometry(header, shape)
        check_voxel_size(grid)
        if detached := _data_file(header, path):
            with reading(detached), detached.open("rb") as other:
                data = _voxels(other, header, shape, dtype)
        else:
            data = _voxels(stream, header, shape, dtype)
    return Nrrd(np.moveaxis(data, spatial, (0, 1, 2)), grid, header, to_ras)


def write_nrrd(
    data: np.ndarray, grid: Grid, path: Path, kind: str = "list", keys: Mapping[str, str] | None = None
) -> None:
    """Write in RAS. A fourth axis, of the given NRRD ``kind``, is stored first, as Slicer does."""
    extra = data.ndim == 4
    stored = np.moveaxis(data, 3, 0) if extra else data
    lines = [
        "NRRD0005",
        f"type: {({'float32': 'float', 'float64': 'double'}).get(data.dtype.name, data.dtype.name)}",
        f"dimension: {data.ndim}",
        "space: right-anterior-superior",
        f"sizes: {' '.join(map(str, stored.shape))}",
        f"space directions: {'none ' * extra}{nrrd.format_matrix(grid.affine[:3, :3].T)}",
        f"kinds: {f'{kind} ' * extra}domain domain domain",
        "endian: little",
        "encoding: gzip",
        f"space origin: {nrrd.format_vector(grid.affine[:3, 3])}",
        *["measurement frame: (1,0,0) (0,1,0) (0,0,1)"] * extra,
        *(f"{key}:={value}" for key, value in (keys or {}).items()),
    ]
    with path.open("wb") as stream:
        stream.write("\n".join([*lines, "", ""]).encode())
        with compressing(stream) as packed:
            packed.write(stored.astype(data.dtype.newbyteorder("<"), copy=False).tobytes(order="F"))


def _data_file(header: Mapping[str, Any], path: Path) -> Path | None:
    name = header.get("data file", header.get("datafile"))
    return path.parent / name if name else None


def _header_lines(stream: io.BufferedReader) -> list[str]:
    """Read and decode the header's lines, because pynrrd would drop the accents from segment names."""
    lines: list[str] = []
    while line := decode(stream.readline(MAX_TEXT_BYTES)).strip():
        name, colon, value = line.partition(": ")
        if colon and ":=" not in name:  # Teem ignores a field's case and spaces; pynrrd would skip it
            line = re.sub(r"^(space|measurement)(?=[a-z])", r"\1 ", name.lower()) + colon + value
        if _SEVERAL_FILES.fullmatch(line):
            raise InputError("The voxels are spread over several files. Save the image as one .nrrd.")
        lines.append(line)
        if not lines[0].startswith("NRRD") or stream.tell() > MAX_TEXT_BYTES:
            break
    else:
        if lines:
            return _without_namesakes(lines)
    raise InputError("The file has no NRRD header. Save or convert the image again.")


def _without_namesakes(lines: list[str]) -> list[str]:
    """Drop a free key such as ``space:=`` where the field ``space:`` exists: pynrrd confuses them."""
    fields = {field[1] for line in lines if (field := re.match(r"([^:]+):(?!=)", line))}
    return [line for line in lines if ":=" not in line or line.partition(":=")[0].strip() not in fields]


def _geometry(header: Mapping[str, Any], shape: tuple[int, ...]) -> tuple[list[int], np.ndarray, Grid]:
    """The spatial axes, the matrix from the file's space to RAS, and the grid."""
    signs = _SIGNS_TO_RAS.get(header.get("space", "").lower())
    if signs is None or "space directions" not in header or "space origin" not in header:
        raise InputError(
            "The image has no orientation (an anatomical 'space', 'space directions' and 'space origin'), "
            "so left and right are unknown. Convert it again from DICOM."
        )
    if units := {unit.strip('"') for unit in header.get("space units", [])} - {"mm", ""}:
        raise InputError(f"The image is measured in {min(units)}. Save it in millimetres.")
    directions = header["space directions"]
    spatial = [axis for axis, row in enumerate(directions) if row is not None and not np.isnan(row).all()]
    if len(spatial) != 3 or len(shape) > 4 or len(directions) != len(shape):
        raise InputError(
            f"The image has {len(shape)} axes, {len(spatial)} of them in space. Give a 3D image or series."
        )
    to_ras, affine = np.diag(signs).astype(float), np.eye(4)
    affine[:3] = to_ras @ np.column_stack([*(directions[axis] for axis in spatial), header["space origin"]])
    return spatial, to_ras, Grid(tuple(shape[axis] for axis in spatial), affine)


def _voxels(
    raw: io.BufferedReader, header: Mapping[str, Any], shape: tuple[int, ...], dtype: np.dtype
) -> np.ndarray:
    """Read the voxels. Unlike pynrrd, this holds no more than the header claims, and holds it once."""
    for _ in range(header.get("line skip", header.get("lineskip", 0))):
        if not raw.readline():
            raise EOFError
    encoding = header["encoding"].lower()
    if encoding in ("ascii", "text", "txt"):
        return np.array(raw.read().split(), dtype=float).astype(dtype.name).reshape(shape, order="F")
    stream: io.BufferedIOBase = raw
    if encoding in ("gzip", "gz"):
        stream = gzip.GzipFile(fileobj=raw)
    elif encoding in ("bzip2", "bz2"):
        stream = bz2.BZ2File(raw)
    elif encoding != "raw":
        raise InputError(f"The encoding '{encoding}' is not supported. Save the image as raw or gzip.")
    skip = header.get("byte skip", header.get("byteskip", 0))
    if skip < 0:  # The voxels are the last bytes.
        start, size = stream.tell(), math.prod(shape) * dtype.itemsize
        end = raw.seek(0, io.SEEK_END) if stream is raw else stream.seek(size + MAX_SKIPPED_BYTES + 1)
        if (skip := end - size) < start:
            raise EOFError
    else:
        skip += stream.tell()
    if stream is raw:
        raw.seek(skip)
    else:
        skip_to(stream, skip)
    return read_voxels(stream, shape, dtype)

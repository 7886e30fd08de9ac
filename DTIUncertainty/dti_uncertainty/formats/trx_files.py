"""Fibers in .trx files, whose points are always in RAS millimetres."""

import json
import re
import shutil
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.streamlines import ArraySequence
from trx import trx_file_memmap

from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid
from ..model.limits import MAX_FIBER_POINTS
from .atomic import scratch_folder
from .files import parsing, read_text
from .memory import check_memory

MAX_UNPACKED_BYTES = 24 * MAX_FIBER_POINTS
_MEMBER = re.compile(r"header\.json|(positions|offsets|dp[vs]/[^/\\.]+)(\.\d+)?\.\w+")
_ARRAY_NAME = re.compile(r"\w[\w \-()]{0,99}")  # It becomes a file's name inside the archive.


def read_trx(path: Path) -> Bundle:
    """Read the fibers, without groups. The file is unpacked first: trx-python would open it for writing."""
    faults = (zipfile.BadZipFile, RuntimeError, AttributeError, MemoryError)
    with parsing("a .trx file", *faults), scratch_folder() as folder:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if _MEMBER.fullmatch(member.filename)]
            if (size := sum(member.file_size for member in members)) > MAX_UNPACKED_BYTES:
                raise InputError(f"It unpacks to over {MAX_UNPACKED_BYTES:,} bytes. Save fewer fibers.")
            check_memory(size, "Save fewer fibers.")
            archive.getinfo("header.json")
            archive.extractall(folder, members)
        _close_offsets(folder)
        stored = trx_file_memmap.load_from_directory(str(folder))
        try:
            if stored.header["NB_VERTICES"] > MAX_FIBER_POINTS:
                raise InputError(f"The file is above the limit of {MAX_FIBER_POINTS:,} points. Save fewer.")
            return _copied(stored)
        finally:
            stored.close()


def write_trx(bundle: Bundle, path: Path, grid: Grid) -> None:
    """Write the fibers as an archive that holds no times, so that equal fibers give equal bytes."""
    stored = trx_file_memmap.TrxFile()
    stored.header = {
        "VOXEL_TO_RASMM": grid.affine,
        "DIMENSIONS": np.array(grid.shape),
        "NB_VERTICES": len(bundle.points),
        "NB_STREAMLINES": len(bundle),
    }
    stored.streamlines = _sequence(bundle.points, bundle)
    for name in filter(_ARRAY_NAME.fullmatch, bundle.point_data if len(bundle) else ()):
        stored.data_per_vertex[name] = _sequence(bundle.point_data[name], bundle)
    with scratch_folder() as temporary:
        trx_file_memmap.save(stored, str(folder := Path(temporary, "fibers")))
        with path.open("wb") as stream, zipfile.ZipFile(stream, "w") as archive:
            for part in sorted(filter(Path.is_file, folder.rglob("*"))):
                member = zipfile.ZipInfo(part.relative_to(folder).as_posix())
                member.file_size = part.stat().st_size
                with part.open("rb") as source, archive.open(member, "w") as target:
                    shutil.copyfileobj(source, target)


def _close_offsets(folder: Path) -> None:
    """Append the last fiber's end to the offsets where the writer left it out: trx-python needs it."""
    header = json.loads(read_text(folder / "header.json"))
    for file in folder.glob("offsets.*"):
        dtype = np.dtype(file.suffix[1:]).newbyteorder("<")
        if file.stat().st_size == header["NB_STREAMLINES"] * dtype.itemsize:
            with file.open("ab") as stream:
                stream.write(np.array(header["NB_VERTICES"], dtype).tobytes())


def _sequence(values: np.ndarray, bundle: Bundle) -> Any:
    sequence = ArraySequence()
    sequence._data = values.reshape(len(values), int(np.prod(values.shape[1:])))
    sequence._offsets = bundle.offsets[:-1].astype(np.uint32)
    sequence._lengths = bundle.point_counts.astype(np.uint32)
    return sequence


def _copied(stored: Any) -> Bundle:
    """Copy the fibers out of the memory-mapped files, so that these can be closed."""
    if not stored.header["NB_VERTICES"]:
        return Bundle.from_fibers([])
    points = np.array(stored.streamlines._data)
    offsets = np.append(np.array(stored.streamlines._offsets, np.int64), len(points))
    if not len(points) or offsets[0] or ((counts := np.diff(offsets)) < 0).any():
        raise InputError("The fibers' lengths do not add up, so the file is damaged. Save it again.")
    arrays = {name: np.repeat(np.array(a), counts, axis=0) for name, a in stored.data_per_streamline.items()}
    arrays |= {name: np.array(values._data) for name, values in stored.data_per_vertex.items()}
    arrays = {
        name: a.astype(np.float32) if a.dtype in (np.float16, bool) else a for name, a in arrays.items()
    }
    point_data = {name: a[:, 0] if a.shape[1:] == (1,) else a for name, a in arrays.items()}
    return Bundle(points, np.unique(offsets), point_data)

"""Fingerprints of input files and values, by which the command line, the worker and Slicer all know a change.

They come from the whole content, so a copy has the fingerprint of its original. They guard against slips,
not against forgery.
"""

import dataclasses
import functools
import hashlib
import os
import re
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

import numpy as np

from ..errors import InputError
from .paths import IMAGE_SUFFIXES, NRRD_SUFFIXES, has_suffix

_MOST_FOLDERS, _MOST_FILES = 200, 50_000
_MOST_HEADER_BYTES = 1 << 22
_CLOCK_TICK_NS = 2 * 10**9  # of the coarsest file systems
_DATA_FILE = re.compile(rb"^data ?file: *(.*?)\s*$", re.IGNORECASE | re.MULTILINE)


def checksum(path: Path) -> str:
    """The file's size and CRC-32, such as '12-0a1b2c3d'."""
    if path.exists() and not path.is_file():  # opening a pipe would wait for ever
        raise InputError(f"{path} is not a regular file. Choose another.")
    value = 0
    with path.open("rb") as stream:
        while block := stream.read(1 << 22):
            value = zlib.crc32(block, value)
        return f"{stream.tell()}-{value:08x}"


def fingerprint(files: Iterable[Path]) -> str:
    """The number of files and one checksum over their contents, whatever their names and order.

    A file is read again only if the file system says that it may have changed, so asking often is cheap.
    """
    checksums = sorted(map(_recent_checksum, files))
    return f"{len(checksums)}-{zlib.crc32(repr(checksums).encode()):08x}"


def content_fingerprint(value: object) -> str:
    """Return a digest of any nesting of dataclasses, arrays, tuples, lists, dicts and plain values.

    Values that differ in anything have different digests. A path counts by its text, not by its file.
    """
    digest = hashlib.sha256()
    for part in _content(value):
        digest.update(part)
    return digest.hexdigest()


def _content(value: object) -> Iterator[bytes | memoryview]:
    if isinstance(value, np.ndarray):
        axes = np.argsort([-abs(stride) for stride in value.strides], kind="stable")  # spares a copy
        yield f"array {value.dtype.str} {value.shape} {axes.tolist()};".encode()
        yield np.ascontiguousarray(value.transpose(axes)).reshape(-1).view(np.uint8).data
    elif dataclasses.is_dataclass(value):
        yield f"{type(value).__name__};".encode()
        yield from _content([getattr(value, field.name) for field in dataclasses.fields(value) if field.init])
    elif isinstance(value, dict | tuple | list):
        yield f"{type(value).__name__} {len(value)};".encode()
        for item in value.items() if isinstance(value, dict) else value:
            yield from _content(item)
    elif value is None or isinstance(value, str | int | float | PurePath | np.generic):
        yield f"{value.item() if isinstance(value, np.generic) else value!a};".encode()
    else:
        raise TypeError(f"A {type(value).__name__} has no fingerprint.")


def input_files(path: Path, with_tables: bool = True) -> list[Path]:
    """The files that hold an input: the file itself, its detached voxels, and its gradient tables.

    For a folder or a DICOM file, they are all DICOM files below or beside it, of whichever series.
    """
    if path.is_dir():
        return _dicom_files_below(path)
    if not has_suffix(path, IMAGE_SUFFIXES) and looks_like_dicom(path):
        is_index = path.name.upper() == "DICOMDIR"
        return input_files(path.parent) if is_index else list(filter(looks_like_dicom, path.parent.iterdir()))
    if has_suffix(path, NRRD_SUFFIXES):
        return [path, *_detached_voxels(path)]
    return [path, *_gradient_tables(path)] if with_tables else [path]


def looks_like_dicom(path: Path) -> bool:
    """Whether a file begins as DICOM does, whatever its name. Old files lack the usual preamble."""
    try:
        start = _first_bytes(path, 132)
    except OSError:
        return False
    return start[128:] == b"DICM" or (start[:2] in (b"\x08\0", b"\x02\0") and start[3:4] == b"\0")


def _recent_checksum(path: Path) -> str:
    status = path.stat()
    if time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns) < _CLOCK_TICK_NS:
        return checksum(path)  # another write within this tick would leave the times as they are
    return _kept_checksum(
        path.absolute(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    )


@functools.lru_cache(maxsize=_MOST_FILES)
def _kept_checksum(path: Path, *_status: int) -> str:
    return checksum(path)


def _first_bytes(path: Path, count: int) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(count)


def _detached_voxels(path: Path) -> list[Path]:
    header = re.split(rb"\n\s*?\n", _first_bytes(path, _MOST_HEADER_BYTES), maxsplit=1)[0]
    if not (field := _DATA_FILE.search(header)):
        return []
    names = os.fsdecode(field[1]), field[1].decode("cp1252", "replace")
    return [path.parent / next((name for name in names if (path.parent / name).exists()), names[0])]


def _gradient_tables(image: Path) -> list[Path]:
    """FSL's two tables as the reader finds them, and otherwise MRtrix's one."""
    stem = re.sub(r"\.(nii|mif)(\.gz)?$", "", image.name, flags=re.IGNORECASE)
    beside = sorted(image.parent.iterdir(), key=lambda path: (not path.name.startswith(stem), path.name))

    def first_of(*names: str) -> list[Path]:
        return [path for name in names for path in beside if path.name.lower() == name.lower()][:1]

    fsl = [
        path
        for kind in ("bval", "bvec")
        for path in first_of(f"{stem}.{kind}", f"{stem}.{kind}s", f"{kind}s")
    ]
    return fsl if len(fsl) == 2 else fsl + first_of(f"{stem}.b")


def _dicom_files_below(folder: Path) -> list[Path]:
    files: list[Path] = []
    for count, (parent, folders, names) in enumerate(os.walk(folder)):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files += (Path(parent, name) for name in names)
        if count >= _MOST_FOLDERS or len(files) > _MOST_FILES:
            raise InputError(f"{folder} holds too many folders or files. Choose the folder of one study.")
    return list(filter(looks_like_dicom, files))

"""The block of numbers behind an image header."""

import gzip
import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Grid
from ..model.limits import MAX_IMAGE_BYTES, MAX_IMAGE_VALUES
from .memory import check_memory

MAX_SKIPPED_BYTES = 256_000_000
_CHUNK_BYTES = 1 << 20
_WORKING_BYTES = 24  # per voxel, for the copies that scaling, labels or a mean image need


@dataclass(frozen=True, eq=False)
class StoredImage:
    """``stored`` is indexed [i, j, k, ...]; its true values are ``stored * slope + intercept``."""

    stored: np.ndarray
    grid: Grid
    slope: float
    intercept: float
    orientations_differ: bool = False  # A NIfTI's sform, which ``grid`` follows, is not where its qform is.
    table: str = ""  # An MRtrix image's own gradient table.


@contextmanager
def unpacking(path: Path) -> Iterator[io.BufferedIOBase]:
    """The file's content, unpacked if it is gzip, whatever its name says."""
    with path.open("rb") as raw:
        stream: io.BufferedIOBase = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        with stream:
            yield stream


def skip_to(stream: io.BufferedIOBase, offset: int) -> None:
    """Go to where the voxels begin. In a packed file all before them is unpacked, so that is limited."""
    if offset > MAX_SKIPPED_BYTES:
        raise InputError(
            f"The voxels begin after more than the limit of {MAX_SKIPPED_BYTES:,} bytes. Convert the image "
            "again."
        )
    stream.seek(offset)


def check_size(shape: Sequence[int], dtype: np.dtype) -> None:
    """Refuse a shape or type that is impossible or too large, before anything is allocated for it."""
    sizes = " x ".join(map(str, shape))
    if min(shape, default=0) < 1:
        raise InputError(f"The header gives the size as {sizes or 'nothing'}. Convert the image again.")
    if math.prod(shape) > MAX_IMAGE_VALUES:
        raise InputError(
            f"The header claims {sizes} values, above the limit of {MAX_IMAGE_VALUES:,}. Crop the image, or "
            "convert it again if the header is damaged."
        )
    if dtype.kind not in "iuf":
        raise InputError("The voxels hold complex numbers or colours. Give an image of plain numbers.")
    if (size := math.prod(shape) * dtype.itemsize) > MAX_IMAGE_BYTES:
        raise InputError(
            f"The header claims {sizes} values that take {size / 1e9:.1f} GB, above the limit of "
            f"{MAX_IMAGE_BYTES / 1e9:g} GB. Crop the image, or convert it again if the header is damaged."
        )
    voxels = math.prod(sorted(shape)[-3:])
    check_memory(size + voxels * _WORKING_BYTES, "Crop the image, or close other programs.")


def read_voxels(stream: io.BufferedIOBase, shape: Sequence[int], dtype: np.dtype) -> np.ndarray:
    """Read straight into an array in native byte order whose first axis runs fastest."""
    try:
        values = np.empty(math.prod(shape), dtype)
    except MemoryError as error:
        raise InputError("The image does not fit into this machine's memory. Crop it.") from error
    target, filled = values.view(np.uint8).data, 0
    while filled < values.nbytes:
        if not (count := stream.readinto(target[filled : filled + _CHUNK_BYTES])):
            raise InputError(
                f"The file is truncated: it has {filled:,} of {values.nbytes:,} bytes of voxels. Copy or "
                "convert it again."
            )
        filled += count
    stream.read(1)  # Reaching the end makes a compressed stream verify its checksum.
    if not dtype.isnative:
        values = values.byteswap(inplace=True).view(dtype.newbyteorder())
    return values.reshape(shape, order="F")


@contextmanager
def compressing(stream: io.BufferedIOBase) -> Iterator[Any]:
    """A fast gzip stream that holds neither a file name nor a time, so equal data give equal bytes."""
    with gzip.GzipFile(filename="", mode="wb", compresslevel=1, fileobj=stream, mtime=0) as packed:
        yield packed

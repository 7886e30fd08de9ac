"""MRtrix images: .mif and .mif.gz."""

import io
import math
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Grid, check_voxel_size
from .files import MAX_TEXT_BYTES, decode, parsing
from .voxels import StoredImage, check_size, read_voxels, skip_to, unpacking

_NUMBER_TYPE = re.compile(r"(c?float|u?int)(8|16|32|64)(le|be)?")


def read_mif(path: Path) -> StoredImage:
    """Read an image with its spatial axes in the order and sense in which they are stored.

    So an FSL table means for this image what it means to MRtrix. Axes of size 1 after the third are dropped.
    """
    with unpacking(path) as stream, parsing("an MRtrix image"):
        header = _header(stream)
        sizes = [int(size) for size in header["dim"][0].split(",")]
        layout = [word.strip() for word in header["layout"][0].split(",")]
        if len(layout) != len(sizes) or len(sizes) < 3:
            raise InputError(
                f"The image has {len(sizes)} axes and a layout of {len(layout)}. Give a 3D image."
            )
        order = sorted(range(len(sizes)), key=lambda axis: abs(int(layout[axis])))
        backwards = [axis for axis, word in enumerate(layout) if word.startswith("-")]
        spatial = [axis for axis in order if axis < 3]
        grid = _grid(header, sizes, spatial, backwards)
        intercept, slope = _numbers(header.get("scaling", ["0,1"]))[0]
        if not (np.isfinite([intercept, slope]).all() and slope):
            raise InputError("The intensity scaling is zero or not a number. Convert the image again.")
        data = _voxels(stream, header, [sizes[axis] for axis in order])
        data = np.flip(data, tuple(order.index(axis) for axis in backwards if axis >= 3))
        data = data.transpose([order.index(axis) for axis in (*spatial, *range(3, len(sizes)))])
        data = data.squeeze(tuple(axis for axis in range(3, len(sizes)) if sizes[axis] == 1))
        return StoredImage(data, grid, slope, intercept, table="\n".join(header.get("dw_scheme", ())))


def _header(stream: io.BufferedIOBase) -> dict[str, list[str]]:
    """Read the header as a list of values per key, since a matrix repeats its key for every row."""
    if stream.readline(64).strip() != b"mrtrix image":
        raise InputError("The file has no MRtrix header. Convert the image again with mrconvert.")
    header = defaultdict(list)
    while (line := stream.readline(MAX_TEXT_BYTES)).strip() != b"END":
        if not line or stream.tell() > MAX_TEXT_BYTES:
            raise EOFError
        key, _, value = decode(line).partition("#")[0].partition(":")
        header[key.strip().lower()].append(value.strip())
    return dict(header)


def _numbers(lines: list[str]) -> np.ndarray:
    return np.array([line.split(",") for line in lines], dtype=float)


def _grid(header: dict[str, list[str]], sizes: list[int], spatial: list[int], backwards: list[int]) -> Grid:
    if "transform" not in header:
        raise InputError(
            "The image has no orientation (a 'transform'), so left and right are unknown. Convert it again "
            "from DICOM."
        )
    affine = np.eye(4)
    affine[:3] = _numbers(header["transform"][:3]).reshape(3, 4)
    affine[:3, :3] *= _numbers(header["vox"])[0, :3]
    for axis in set(backwards).intersection(spatial):
        affine[:, 3] += affine[:, axis] * (sizes[axis] - 1)
        affine[:, axis] *= -1
    grid = Grid(tuple(sizes[axis] for axis in spatial), affine[:, [*spatial, 3]])
    check_voxel_size(grid)
    return grid


def _voxels(stream: io.BufferedIOBase, header: dict[str, list[str]], shape: list[int]) -> np.ndarray:
    file, _, offset = header["file"][0].partition(" ")
    if file != "." or len(header["file"]) > 1:
        raise InputError("The voxels are in another file. Save the image as one .mif with mrconvert.")
    kind = header["datatype"][0].lower()
    dtype = np.dtype(np.uint8) if kind == "bit" else _number_type(kind)
    check_size(shape, dtype)
    skip_to(stream, int(offset))
    if kind != "bit":
        return read_voxels(stream, shape, dtype)
    packed = read_voxels(stream, [(math.prod(shape) + 7) // 8], dtype)
    return np.unpackbits(packed, count=math.prod(shape)).reshape(shape, order="F")


def _number_type(kind: str) -> np.dtype:
    if not (parts := _NUMBER_TYPE.fullmatch(kind)):
        raise InputError(f"The data type '{kind[:20]}' is unknown. Convert the image again with mrconvert.")
    dtype = np.dtype(np.complex64 if parts[1] == "cfloat" else parts[1] + parts[2])
    return dtype.newbyteorder(">" if parts[3] == "be" else "<")

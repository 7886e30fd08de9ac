"""Directions from interpolated tensors: the fitted ones, or those of one resampled scan.

A voxel is resampled when a fiber first needs it, with numbers drawn from the realization and the voxel's
place alone. So every seed of a realization sees the same scan, in whatever order the seeds are tracked.
"""

from typing import Any, NamedTuple

import numpy as np

from ..jit import inlined, inner
from ..random import draw
from .blend import blend
from .reading import Reading, read_tensors
from .tracker import LANES, source

_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)

SCRATCH = np.dtype(
    [("cell", "i4", (LANES,)), ("fraction", "f4", (3, LANES)), ("tensor", "f4", (6, LANES)), ("stamp", "i8")],
    align=True,
)


class TensorSource(NamedTuple):
    """One thread's tensors. Voxels are numbered in C order, on a grid with a border outside the mask."""

    inverse: tuple[np.float32, ...]  # the 12 numbers from RAS to index
    shape: tuple[int, ...]
    rows: np.ndarray  # per voxel, its row in the fit, or -1
    tensors: np.ndarray
    noise: Any  # a NamedTuple for which ``perturb`` is implemented
    resample: bool
    key: np.uint64
    stamp: int  # differs between realizations, and marks what this one has filled in
    table: np.ndarray  # (voxels, 8): the tensor, then 1 inside the mask
    voxel_stamps: np.ndarray
    cell_stamps: np.ndarray  # all eight corners are filled in
    scratch: np.ndarray
    reading: Reading


def perturb(noise: Any, row: int, key: np.uint64, tensor: np.ndarray) -> None:
    """Turn one voxel's fitted ``tensor`` into a realization's, drawing from ``key`` alone."""
    raise TypeError("perturb() can only be called from a kernel")


@inner
def _fill_voxel(field: TensorSource, voxel: int) -> None:
    field.voxel_stamps[voxel] = field.stamp
    row = field.rows[voxel]
    if row < 0:
        return
    for c in range(6):
        field.table[voxel, c] = field.tensors[row, c]
    if field.resample:
        perturb(field.noise, row, draw(field.key, np.uint64(voxel)), field.table[voxel])
    field.table[voxel, 6] = 1


@inner
def _fill_cell(field: TensorSource, cell: int) -> None:
    field.cell_stamps[cell] = field.stamp
    for corner in range(8):
        voxel = cell + ((corner >> 2) * field.shape[1] + (corner >> 1 & 1)) * field.shape[2] + (corner & 1)
        if field.voxel_stamps[voxel] != field.stamp:
            _fill_voxel(field, voxel)


@inlined
def _split(index: Any, size: int) -> tuple[Any, Any]:
    """A continuous index as a cell and a fraction. Points off the grid, and NaN, land in its border."""
    last = np.float32(size - 1.001)
    index = index if index > _ZERO else _ZERO
    index = index if index < last else last
    whole = np.int32(index)
    return whole, index - np.float32(whole)


@inlined
def locate(m: Any, shape: Any, lanes: Any, padded: int, s: Any) -> None:
    """Fill ``cell`` and ``fraction`` of a SCRATCH record from the probes, given the grid's inverse ``m``."""
    row, layer = shape[2], shape[1] * shape[2]
    for n in range(padded):
        x, y, z = lanes.probe[0, n], lanes.probe[1, n], lanes.probe[2, n]
        i, s.fraction[0, n] = _split(m[0] * x + m[1] * y + m[2] * z + m[3], shape[0])
        j, s.fraction[1, n] = _split(m[4] * x + m[5] * y + m[6] * z + m[7], shape[1])
        k, s.fraction[2, n] = _split(m[8] * x + m[9] * y + m[10] * z + m[11], shape[2])
        s.cell[n] = i * layer + j * row + k


@source(TensorSource)
def _sample(field: TensorSource, lanes: Any, count: int) -> None:
    s, padded = field.scratch[0], (count + 7) & ~7
    row, layer = field.shape[2], field.shape[1] * field.shape[2]
    if field.stamp < s.stamp:  # back to an earlier realization: later ones overwrote corners of its cells
        for cell in range(len(field.cell_stamps)):
            field.cell_stamps[cell] = 0
    s.stamp = field.stamp
    locate(field.inverse, field.shape, lanes, padded, s)
    if field.reading.nearest:
        for axis in range(3):
            for n in range(padded):
                s.fraction[axis, n] = _ONE if s.fraction[axis, n] >= _HALF else _ZERO
    for n in range(count):
        if field.cell_stamps[np.uint32(s.cell[n])] != field.stamp:
            _fill_cell(field, s.cell[n])
    for n in range(count):
        values = blend(
            field.table, s.cell[n], row, layer, s.fraction[0, n], s.fraction[1, n], s.fraction[2, n]
        )
        s.tensor[0, n], s.tensor[1, n], s.tensor[2, n], s.tensor[3, n], s.tensor[4, n] = values[:5]
        s.tensor[5, n], lanes.inside[n] = values[5:7]
    read_tensors(field.reading, s.tensor, lanes, padded)


@inner
def fill_table(field: TensorSource) -> None:
    """Fill every voxel at once."""
    for voxel in range(len(field.rows)):
        _fill_voxel(field, voxel)

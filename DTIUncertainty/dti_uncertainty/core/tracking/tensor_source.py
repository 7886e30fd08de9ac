"""Directions from interpolated tensors: the fitted ones, or one realization of the wild bootstrap.

A voxel is resampled when a fiber first needs it, with signs drawn from the realization and the voxel's
place alone. So every seed of a realization sees the same scan, in whatever order the seeds are tracked.
"""

from typing import Any, NamedTuple

import numpy as np

from ..diffusion.eigen import main_direction
from ..jit import inlined, inner, kernel
from ..random import draw
from .blend import blend
from .tracker import LANES, Buffers, Rules, follow, source

_ZERO = np.float32(0)

SCRATCH = np.dtype(
    [("cell", "i4", (LANES,)), ("fraction", "f4", (3, LANES)), ("tensor", "f4", (6, LANES))], align=True
)


class TensorSource(NamedTuple):
    """Voxels are numbered in C order on a grid with a border that lies outside the mask."""

    inverse: tuple[np.float32, ...]  # the 12 numbers from RAS to index
    shape: tuple[int, ...]
    rows: np.ndarray  # per voxel, its row in the three arrays of the fit, or -1
    tensors: np.ndarray
    residuals: np.ndarray
    inverses: np.ndarray
    design: np.ndarray
    resample: bool
    key: np.uint64
    stamp: int  # differs between realizations, and marks what this one has filled in
    table: np.ndarray  # (voxels, 8): the tensor, then 1 inside the mask
    voxel_stamps: np.ndarray
    cell_stamps: np.ndarray  # all eight corners are filled in
    scratch: np.ndarray


@inner
def _fill_voxel(field: TensorSource, voxel: int) -> None:
    field.voxel_stamps[voxel] = field.stamp
    row = field.rows[voxel]
    if row < 0:
        return
    m0 = m1 = m2 = m3 = m4 = m5 = m6 = _ZERO
    if field.resample:
        key, bits, x = draw(field.key, np.uint64(voxel)), np.uint64(0), field.design
        for v in range(len(x)):
            bits = bits >> np.uint64(1) if v & 63 else draw(key, np.uint64(v))
            r = field.residuals[row, v] * np.float32(2 * np.int64(bits & np.uint64(1)) - 1)
            m0, m1, m2, m3 = m0 + r * x[v, 0], m1 + r * x[v, 1], m2 + r * x[v, 2], m3 + r * x[v, 3]
            m4, m5, m6 = m4 + r * x[v, 4], m5 + r * x[v, 5], m6 + r * x[v, 6]
    for c in range(6):
        value = field.tensors[row, c]
        if field.resample:
            w = field.inverses[row, c]
            value += w[0] * m0 + w[1] * m1 + w[2] * m2 + w[3] * m3 + w[4] * m4 + w[5] * m5 + w[6] * m6
        field.table[voxel, c] = value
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


@source(TensorSource)
def _sample(field: TensorSource, lanes: Any, count: int) -> None:
    s, m, padded = field.scratch[0], field.inverse, (count + 7) & ~7
    row, layer = field.shape[2], field.shape[1] * field.shape[2]
    for n in range(padded):
        x, y, z = lanes.probe[0, n], lanes.probe[1, n], lanes.probe[2, n]
        i, s.fraction[0, n] = _split(m[0] * x + m[1] * y + m[2] * z + m[3], field.shape[0])
        j, s.fraction[1, n] = _split(m[4] * x + m[5] * y + m[6] * z + m[7], field.shape[1])
        k, s.fraction[2, n] = _split(m[8] * x + m[9] * y + m[10] * z + m[11], field.shape[2])
        s.cell[n] = i * layer + j * row + k
    for n in range(count):
        if field.cell_stamps[np.uint32(s.cell[n])] != field.stamp:
            _fill_cell(field, s.cell[n])
    for n in range(count):
        values = blend(
            field.table, s.cell[n], row, layer, s.fraction[0, n], s.fraction[1, n], s.fraction[2, n]
        )
        s.tensor[0, n], s.tensor[1, n], s.tensor[2, n], s.tensor[3, n], s.tensor[4, n] = values[:5]
        s.tensor[5, n], lanes.inside[n] = values[5:7]
    t = s.tensor
    for n in range(padded):
        x, y, z, lanes.fa[n] = main_direction(t[0, n], t[1, n], t[2, n], t[3, n], t[4, n], t[5, n])
        lanes.direction[0, n], lanes.direction[1, n], lanes.direction[2, n] = x, y, z


@kernel
def track_tensors(field: TensorSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """The tracker on this source."""
    return follow(field, rules, seeds, out)


@kernel
def fill_voxels(field: TensorSource) -> None:
    """Fill the whole table at once."""
    for voxel in range(len(field.rows)):
        _fill_voxel(field, voxel)

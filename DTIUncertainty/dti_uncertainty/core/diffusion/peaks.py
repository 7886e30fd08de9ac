"""An ODF's largest peaks: the maxima among fixed directions, each refined by a Newton step."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..jit import inlined, inner, kernel
from .harmonics import basis, hemisphere
from .vectors import (
    BLOCK,
    WIDTH,
    aligned,
    any_less,
    filled,
    in_blocks,
    larger,
    load,
    multiply,
    put_batch,
    square_root,
    store,
    take_batch,
    vector_rows,
    where_less,
)

PEAKS = 4
DIRECTIONS = 384  # about 7 degrees apart
_NEIGHBOURS = 6
_LONGEST_MOVE = 0.13  # radians: the maximum lies within the ring of neighbours

SCRATCH = np.dtype(
    [
        ("peaks", "f4", (PEAKS * 4, WIDTH)),
        ("values", "f4", (DIRECTIONS, WIDTH)),
        ("slopes", "f4", (BLOCK, WIDTH)),
    ],
    align=True,
)


class Search(NamedTuple):
    """For ODFs of one order."""

    blocks: np.ndarray  # the harmonics, as ``in_blocks`` lays them out
    neighbours: np.ndarray  # (DIRECTIONS, 6)
    frames: np.ndarray  # (DIRECTIONS, 3, 3): the direction, and two tangents u and v
    slopes: np.ndarray  # per direction, one such block: the derivatives by u, v, uu, uv and vv


@cache
def peak_search(order: int) -> Search:
    """The tables, which all threads may share."""
    axes, h = hemisphere(DIRECTIONS), 1e-3
    u = np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)])
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    v = np.cross(axes, u)

    def at(a: int, b: int) -> np.ndarray:
        moved = axes + h * (a * u + b * v)
        return basis(order, moved / np.linalg.norm(moved, axis=1, keepdims=True))

    slopes = [
        (at(1, 0) - at(-1, 0)) / (2 * h),
        (at(0, 1) - at(0, -1)) / (2 * h),
        (at(1, 0) + at(-1, 0) - 2 * at(0, 0)) / h**2,
        (at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1)) / (4 * h**2),
        (at(0, 1) + at(0, -1) - 2 * at(0, 0)) / h**2,
    ]
    return Search(
        blocks=in_blocks(at(0, 0)),
        neighbours=np.argsort(-np.abs(axes @ axes.T), axis=1)[:, 1 : _NEIGHBOURS + 1].astype(np.uint16),
        frames=np.stack([axes, u, v], axis=1).astype(np.float32),
        slopes=in_blocks(np.stack([*slopes, 0 * slopes[0]], axis=1).reshape(DIRECTIONS * BLOCK, -1)),
    )


def odf_peaks(order: int, odfs: np.ndarray, least: float) -> np.ndarray:
    """Return (n, PEAKS, 4) unit vectors and amplitudes above ``least``: largest first, then zeros."""
    peaks = np.empty((len(odfs), PEAKS * 4), np.float32)
    scratch = vector_rows(odfs.shape[1]), aligned(np.zeros(1, SCRATCH))
    _search_voxels(peak_search(order), np.ascontiguousarray(odfs, np.float32), float(least), peaks, *scratch)
    return peaks.reshape(-1, PEAKS, 4)


@inlined
def _newton_step(slopes: np.ndarray) -> tuple[Any, Any, Any]:
    """Return the move along u and v, and the gain in amplitude. All are 0 where the ODF is not concave."""
    gu, gv, uu, uv, vv = load(slopes, 0), load(slopes, 1), load(slopes, 2), load(slopes, 3), load(slopes, 4)
    zero, one, determinant = filled(0), filled(1), uu * vv - uv * uv
    scale = where_less(uu, zero, where_less(zero, determinant, one / determinant, zero), zero)
    a, b = (uv * gv - vv * gu) * scale, (uv * gu - uu * gv) * scale
    share = one / larger(square_root(a * a + b * b) * filled(1 / _LONGEST_MOVE), one)
    return share * a, share * b, share * (one - share * filled(0.5)) * (gu * a + gv * b)


@inlined
def _exchange(peaks: np.ndarray, row: int, new: Any, held: Any, offered: Any) -> Any:
    """Put ``new`` into the row where ``held < offered``. Return what is left over in each place."""
    old = load(peaks, row)
    store(peaks, row, where_less(held, offered, new, old))
    return where_less(held, offered, old, new)


@inner
def search_batch(search: Search, odfs: np.ndarray, least: float, s: Any) -> None:
    """Fill ``peaks`` of a SCRATCH record from (terms, WIDTH) ODFs, each place as a row of ``odf_peaks``."""
    multiply(search.blocks, odfs, s.values, None)
    zero = filled(0)
    for row in range(PEAKS * 4):
        store(s.peaks, row, zero)
    for d in range(DIRECTIONS):
        value, highest = load(s.values, d), filled(least)
        for n in range(_NEIGHBOURS):
            highest = larger(highest, load(s.values, search.neighbours[d, n]))
        value = where_less(value, highest, zero, value)
        if not any_less(zero, value):
            continue
        multiply(search.slopes[d : d + 1], odfs, s.slopes, None)
        a, b, gain = _newton_step(s.slopes)
        amplitude = where_less(zero, value, value + gain, zero)
        frame, scale = search.frames[d], filled(1) / square_root(filled(1) + a * a + b * b)
        x = (filled(frame[0, 0]) + a * filled(frame[1, 0]) + b * filled(frame[2, 0])) * scale
        y = (filled(frame[0, 1]) + a * filled(frame[1, 1]) + b * filled(frame[2, 1])) * scale
        z = (filled(frame[0, 2]) + a * filled(frame[1, 2]) + b * filled(frame[2, 2])) * scale
        for row in range(0, PEAKS * 4, 4):
            held = load(s.peaks, row + 3)
            x = _exchange(s.peaks, row, x, held, amplitude)
            y = _exchange(s.peaks, row + 1, y, held, amplitude)
            z = _exchange(s.peaks, row + 2, z, held, amplitude)
            amplitude = _exchange(s.peaks, row + 3, amplitude, held, amplitude)


@kernel
def _search_voxels(
    search: Search, odfs: np.ndarray, least: float, peaks: np.ndarray, batch: np.ndarray, scratch: np.ndarray
) -> None:
    for first in range(0, len(odfs), WIDTH):
        take_batch(odfs, first, batch)
        search_batch(search, batch, least, scratch[0])
        put_batch(scratch[0].peaks, first, peaks)

"""Directions from deconvolution peaks: those of the scan, or of one residual-bootstrap realization.

When a fiber first needs a voxel, fifteen resamples of it are deconvolved, once for all threads, tracts and
realizations. They keep the measured voxel's active constraints, which makes their solution linear. A
realization picks one of them for each voxel, by a number drawn from the realization and the voxel's place.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..diffusion.active_set import Problem, deconvolve_like
from ..diffusion.peaks import PEAKS, Search, search_batch
from ..diffusion.vectors import (
    WIDTH,
    element,
    filled,
    larger,
    load,
    multiply,
    rearrangement,
    store,
    where_less,
)
from ..jit import inlined, inner, kernel
from ..random import draw
from .tensor_source import locate
from .tracker import Buffers, Rules, follow, source

SAMPLES = WIDTH  # per voxel: the measured signal, and then its resamples
_SAME_FIBER = np.float32(math.cos(math.radians(40)))  # a peak further from the heading is another fiber's
_ZERO, _ONE = np.float32(0), np.float32(1)

# A stored peak is one word of four 16-bit counts, x, y, z and the amplitude, of which 0 is the middle count.
_MIDDLE, _COUNTS_PER_UNIT = 2**15, (32767.0, 32767.0, 32767.0, 2048.0)

# A voxel's peaks are one vector: four x, four y, four z and four amplitudes.
_PLACES = np.arange(WIDTH)
_QUARTERS = (_PLACES // PEAKS).astype(np.float32)
_next_peak, _next_pair, _next_quarter, _next_half = (rearrangement(_PLACES ^ bit) for bit in (1, 2, 4, 8))
_last_quarter = rearrangement(_PLACES | 12)


class Resampling(NamedTuple):
    """What all threads share.

    They fill ``samples`` without a lock: a word is 0 or final, and two threads can only write the same.
    """

    signals: np.ndarray  # (rows, volumes)
    odfs: np.ndarray  # (rows, terms) of the scan as measured
    problem: Problem
    search: Search
    to_residuals: np.ndarray  # from the signal to its corrected residuals, in blocks
    unit: float  # the amplitude of a single fiber
    least: float  # lower peaks are ripples
    key: np.uint64
    samples: np.ndarray  # (rows, SAMPLES, PEAKS) stored peaks


class PeakSource(NamedTuple):
    """One thread's peaks. Voxels are numbered in C order on a grid with a border outside the mask."""

    inverse: tuple[np.float32, ...]  # the 12 numbers from RAS to index
    shape: tuple[int, ...]
    rows: np.ndarray  # per voxel, its row in the fit, or -1
    shared: Resampling
    resample: bool
    key: np.uint64
    stamp: int  # differs between realizations, and marks what this one has filled in
    peaks: np.ndarray  # (rows + 1, 4, PEAKS), in units of a single fiber; the last row stays 0
    stamps: np.ndarray  # per row of ``peaks``
    cells: np.ndarray  # scratch: of the tensor source,
    solver: np.ndarray  # of the solver,
    searcher: np.ndarray  # of the peak search,
    residuals: np.ndarray  # and a vector per volume, twice
    resampled: np.ndarray


@inlined
def _pick(key: np.uint64, counter: int, choices: int) -> int:
    """Return a random whole number below ``choices``."""
    bits = draw(key, np.uint64(counter)) >> np.uint64(32)
    return np.int64(bits * np.uint64(choices) >> np.uint64(32))  # type: ignore[return-value]


@inner
def _solve_samples(field: PeakSource, voxel: int, row: int) -> None:
    """Store the peaks of the voxel's signal and of its resamples, whose residuals are drawn with replacement.

    Those are added to the measured signal, of which the solver sees only the fit by its own harmonics.
    """
    shared, solver, searcher = field.shared, field.solver[0], field.searcher[0]
    signal, key = shared.signals[row], draw(shared.key, np.uint64(voxel))
    for v in range(len(signal)):
        store(field.resampled, v, filled(signal[v]))
    multiply(shared.to_residuals, field.resampled, field.residuals, None)
    for v in range(len(signal)):
        for sample in range(1, SAMPLES):
            drawn = np.uint64(_pick(key, v * SAMPLES + sample, len(signal)))
            field.resampled[v, sample] += field.residuals[drawn, 0]
    deconvolve_like(shared.problem, shared.odfs[row], field.resampled, solver)
    search_batch(shared.search, solver.odf, shared.least, searcher)
    for c in range(4):
        scale, limit = filled(_COUNTS_PER_UNIT[c] / (shared.unit if c == 3 else 1)), filled(2 * _MIDDLE - 1)
        for p in range(PEAKS):
            count = larger(load(searcher.peaks, 4 * p + c) * scale + filled(_MIDDLE + 0.5), filled(1))
            store(searcher.peaks, 4 * p + c, where_less(count, limit, count, limit))
    for sample in range(SAMPLES):
        for p in range(PEAKS):
            word = np.int64(0)
            for c in range(4):
                word |= np.int64(searcher.peaks[4 * p + c, sample]) << 16 * c
            shared.samples[row, sample, p] = word


@inner
def _fill_voxel(field: PeakSource, voxel: int, row: int) -> None:
    """Copy the peaks of the sample that this realization picks into the thread's table."""
    field.stamps[row] = field.stamp
    if row < 0:
        return
    words = field.shared.samples[row, 1 + _pick(field.key, voxel, SAMPLES - 1) if field.resample else 0]
    for p in range(PEAKS):
        word = words[p]
        while word == 0:
            _solve_samples(field, voxel, row)
            word = words[p]
        for c in range(4):
            count = np.float32((word >> 16 * c & 0xFFFF) - _MIDDLE)
            field.peaks[row, c, p] = count * np.float32(1 / _COUNTS_PER_UNIT[c])


@inlined
def _corner(field: PeakSource, n: int, corner: int) -> tuple[int, Any]:
    """One of the eight voxels around a lane's probe, and its weight."""
    s, i, j, k = field.cells[0], corner >> 2, corner >> 1 & 1, corner & 1
    a, b, c = s.fraction[0, n], s.fraction[1, n], s.fraction[2, n]
    weight = (a if i else _ONE - a) * (b if j else _ONE - b) * (c if k else _ONE - c)
    return s.cell[n] + (i * field.shape[1] + j) * field.shape[2] + k, weight


@inlined
def _along(field: PeakSource, n: int, hx: Any, hy: Any, hz: Any) -> tuple[Any, Any, Any]:
    """Interpolates each corner's peak nearest to a heading, as a vector as long as its amplitude."""
    total = zero = filled(0)
    quarter = load(_QUARTERS, 0)
    heading = where_less(quarter, filled(3), filled(hz), zero)
    heading = where_less(quarter, filled(1), filled(hx), where_less(quarter, filled(2), filled(hy), heading))
    for corner in range(8):
        voxel, weight = _corner(field, n, corner)
        row = field.rows[np.uint64(voxel)]
        peaks = load(field.peaks, row if row >= 0 else len(field.peaks) - 1)
        products = peaks * heading
        cosines = products + _next_quarter(products)
        cosines = _last_quarter(cosines + _next_half(cosines))  # one rounding for all four quarters
        sizes = larger(cosines, zero - cosines)
        nearest = larger(sizes, _next_peak(sizes))
        nearest = larger(larger(nearest, _next_pair(nearest)), filled(_SAME_FIBER))
        weights = _last_quarter(peaks) * where_less(cosines, zero, filled(-weight), filled(weight))
        total = total + peaks * where_less(sizes, nearest, zero, weights)
    total = total + _next_peak(total)
    total = total + _next_pair(total)
    return element(total, 0), element(total, PEAKS), element(total, 2 * PEAKS)


@inner
def _strongest(field: PeakSource, n: int) -> tuple[Any, Any, Any]:
    """At a seed: the longest vector that any corner's largest peak leads to, pointing upward."""
    x = y = z = _ZERO
    for corner in range(8):
        row = field.rows[_corner(field, n, corner)[0]]
        if row >= 0:
            a, b, c = _along(field, n, field.peaks[row, 0, 0], field.peaks[row, 1, 0], field.peaks[row, 2, 0])
            if a * a + b * b + c * c > x * x + y * y + z * z:
                x, y, z = a, b, c
    return (x, y, z) if z >= 0 else (-x, -y, -z)


@source(PeakSource)
def _sample(field: PeakSource, lanes: Any, count: int) -> None:
    """``fa`` is the amplitude of the peak that is followed, as a share of a single fiber's."""
    locate(field.inverse, field.shape, lanes, (count + 7) & ~7, field.cells[0])
    for n in range(count):
        inside = _ZERO
        for corner in range(8):
            voxel, weight = _corner(field, n, corner)
            row = field.rows[np.uint64(voxel)]
            inside += weight if row >= 0 else _ZERO
            if field.stamps[row] != field.stamp:
                _fill_voxel(field, voxel, row)
        lanes.inside[n] = inside
    for n in range(count):
        hx, hy, hz = lanes.heading[0, n], lanes.heading[1, n], lanes.heading[2, n]
        x, y, z = _strongest(field, n) if hx == 0 and hy == 0 and hz == 0 else _along(field, n, hx, hy, hz)
        length = np.sqrt(x * x + y * y + z * z)
        if length > 0:
            hx, hy, hz = x / length, y / length, z / length
        lanes.direction[0, n], lanes.direction[1, n], lanes.direction[2, n] = hx, hy, hz
        lanes.fa[n] = length


@kernel
def track_peaks(field: PeakSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """The tracker on this source."""
    return follow(field, rules, seeds, out)

"""Each voxel's fiber directions, deconvolved once, so that a step of tracking costs a table look-up.

A voxel's signal is divided by its own mean and stripped of its isotropic part. An amplitude therefore tells
how the tissue is ordered, and depends neither on the coil's shading nor on free water.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.scans.dwi import DWI, SQUARE
from ..diffusion.deconvolution import Deconvolution
from ..diffusion.fit import TensorFit
from ..diffusion.harmonics import basis
from ..diffusion.shell import FEWEST_DIRECTIONS, Shell, odf_shell
from ..jit import inner, kernel
from ..threads import Runner, chunks
from ..tracking.tensor_field import bordered_in_ras_order

KEPT_PEAKS = 3
LEAST_AMPLITUDE = 0.15  # of a single fiber's peak
COARSEST_MM = 3.5
_ORDER = 6
_FLUID = 0.92  # a share of free water from which a voxel holds no tissue
_WET = 0.2
_SMOOTHING_MM = (1.1, 2.2)  # in dry tissue, and the most in wet tissue, whose signal is faint
_LEAST_SPREAD = 0.4  # of a single fiber's spread over directions, left in two that cross at a right angle
_THINNEST_EDEMA_MM = 5.0


@dataclass(frozen=True, eq=False)
class FiberPeaks:
    """``rows`` holds each voxel's row in the arrays, or -1, on a grid that has a border of -1."""

    rows: Volume
    peaks: np.ndarray  # (rows, KEPT_PEAKS, 4): unit RAS vectors and amplitudes, largest first, then zeros
    unknown: np.ndarray  # per row: the voxel could hide a tract, as edema or a void can
    limit: str  # why the scan cannot show crossings, or "" if it can

    def scanned(self, points: np.ndarray) -> np.ndarray:
        """Return whether each of (n, 3) RAS points lies within the scan."""
        index = self.rows.grid.to_index(points)
        return np.asarray(((index >= 1) & (index <= np.array(self.rows.grid.shape) - 2)).all(axis=1))

    def void(self, points: np.ndarray) -> np.ndarray:
        """Return whether each of (n, 3) RAS points lies in a void within the brain."""
        index = (
            np.rint(self.rows.grid.to_index(points)).astype(int).clip(0, np.array(self.rows.grid.shape) - 1)
        )
        return np.asarray(self.rows.data[*index.T] == len(self.peaks) - 1)


def fiber_peaks(dwi: DWI | None, fit: TensorFit, water: Volume, blind: Volume, runner: Runner) -> FiberPeaks:
    """Deconvolve the scan, or take the tensors' main axes where it has too few directions for that.

    ``water`` is each voxel's share of free water, and ``blind`` flags voxels without usable signal.
    """
    fitted, count = fit.rows.data >= 0, len(fit.tensors)
    shares = np.zeros(count, np.float32)
    shares[fit.rows.data[fitted]] = water.data[fitted]
    try:
        peaks, limit = _deconvolved(dwi, fit, shares, runner), ""
    except InputError:
        peaks = _main_axes(fit)
        limit = f"the scan has no {FEWEST_DIRECTIONS} directions at one b-value, or no clear white matter"
    if fit.rows.grid.spacing.max() > COARSEST_MM + 1e-3:
        limit = f"the voxels are larger than {COARSEST_MM:g} mm"
    peaks[shares > _FLUID] = 0
    voids = blind.data & ndimage.binary_fill_holes(fitted)
    unknown = np.zeros(count + 1, bool)
    unknown[fit.rows.data[_edema(water) & fitted]] = unknown[count] = True
    rows = Volume(np.where(voids, count, fit.rows.data).astype(np.int32), fit.rows.grid)
    return FiberPeaks(bordered_in_ras_order(rows), np.pad(peaks, ((0, 1), (0, 0), (0, 0))), unknown, limit)


def _edema(water: Volume) -> np.ndarray:
    """Flag wet tissue, but not the thin rim in which voxels share a ventricle or a sulcus with tissue."""
    size = 2 * np.rint(_THINNEST_EDEMA_MM / 2 / water.grid.spacing).astype(int).clip(1) + 1
    wet = ndimage.maximum_filter(ndimage.minimum_filter(water.data > _WET, size), size)
    return np.asarray(wet & ~ndimage.maximum_filter(water.data > _FLUID, 3))


def _main_axes(fit: TensorFit) -> np.ndarray:
    values, vectors = np.linalg.eigh(fit.tensors[:, SQUARE])
    peaks = np.zeros((len(values), KEPT_PEAKS, 4), np.float32)
    linear = (values[:, 2] - values[:, 0]) / np.maximum(np.abs(values).sum(axis=1), 1e-6)
    peaks[:, 0] = np.column_stack([vectors[:, :, 2], 2 * linear])  # a single fiber's is about a half
    peaks[peaks[:, 0, 3] < 1.5 * LEAST_AMPLITUDE] = 0
    return peaks


def _deconvolved(dwi: DWI | None, fit: TensorFit, water: np.ndarray, runner: Runner) -> np.ndarray:
    if dwi is None:
        raise InputError("A tensor volume holds no signal to deconvolve.")
    shell = odf_shell(dwi)[0]
    model, rows = Deconvolution(shell, fit, _ORDER), np.pad(fit.rows.data, 1, constant_values=-1)
    voxels = np.argwhere(fit.rows.data >= 0)
    signals = np.zeros((len(fit.tensors), len(shell.volumes)), np.float32)

    def read(part: slice) -> None:
        signals[fit.rows.data[*voxels[part].T]] = model.signal(voxels[part])

    runner.each("Reading the shell", read, chunks(len(voxels), 8192))
    (unit,) = runner.map("Deconvolving", Deconvolution.single_fiber_peak, [model])
    fibers = model.single_fiber_signals()
    offsets = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    squares = np.sum((offsets @ fit.rows.grid.affine[:3, :3].T) ** 2, axis=1).astype(np.float32)
    widths = np.interp(water, (_WET, 0.7), _SMOOTHING_MM).astype(np.float32)
    levels = float(fibers.mean()), float(fibers.std(axis=1).mean()), _noise(shell, signals)
    voxels = voxels[water[fit.rows.data[*voxels.T]] <= _FLUID] + 1
    peaks = np.zeros((len(signals), KEPT_PEAKS, 4), np.float32)

    def solve(part: slice) -> None:
        indices = np.ascontiguousarray(voxels[part])
        ordered, kept = np.empty((len(indices), signals.shape[1]), np.float32), np.empty(len(indices), int)
        count = _ordered_signals(signals, rows, indices, squares, widths, levels, ordered, kept)
        largest = model.peaks(ordered[:count], LEAST_AMPLITUDE * unit)[:, :KEPT_PEAKS]
        peaks[kept[:count]] = largest / (1, 1, 1, unit)

    runner.each("Finding the fibers' directions", solve, chunks(len(voxels), 2048))
    return peaks


def _noise(shell: Shell, signals: np.ndarray) -> float:
    """Return the variance of the noise, from what a smooth fit leaves in the median voxel."""
    design = basis(4 if shell.distinct >= 20 else 2, shell.directions)
    some = signals[:: 1 + len(signals) // 5000].astype(np.float64)
    residuals = some - some @ np.linalg.pinv(design).T @ design.T
    return float(np.median(np.sum(residuals**2, axis=1)) / (design.shape[0] - design.shape[1]))


@inner
def _smoothed(
    signals: np.ndarray,
    rows: np.ndarray,
    voxel: np.ndarray,
    squares: np.ndarray,
    width: float,
    out: np.ndarray,
) -> float:
    """Fill ``out`` with a Gaussian mean over 27 voxels. Return the share of the noise's variance left."""
    total = squared = np.float32(0)
    for v in range(len(out)):
        out[v] = 0
    for n in range(27):
        row = rows[voxel[0] + n // 9 - 1, voxel[1] + n // 3 % 3 - 1, voxel[2] + n % 3 - 1]
        exponent = squares[n] / (2 * width * width)
        if row >= 0 and exponent < 4:
            weight = np.float32(np.exp(-exponent))
            total, squared = total + weight, squared + weight * weight
            for v in range(len(out)):
                out[v] += weight * signals[row, v]
    for v in range(len(out)):
        out[v] /= total
    return float(squared / (total * total))


@kernel
def _ordered_signals(
    signals: np.ndarray,
    rows: np.ndarray,
    voxels: np.ndarray,
    squares: np.ndarray,
    widths: np.ndarray,
    levels: tuple[float, float, float],
    out: np.ndarray,
    kept: np.ndarray,
) -> int:
    """Fill ``out`` with the signals that are worth deconvolving, ``kept`` with their rows. Return how many.

    ``levels`` are a single fiber's mean and spread, and the noise's variance.
    """
    count, (fiber_mean, fiber_spread, noise) = 0, levels
    for n in range(len(voxels)):
        row, signal = rows[voxels[n, 0], voxels[n, 1], voxels[n, 2]], out[count]
        left = _smoothed(signals, rows, voxels[n], squares, widths[row], signal)
        mean = variance = 0.0
        for v in range(len(signal)):
            mean += signal[v] / len(signal)
        for v in range(len(signal)):
            variance += (signal[v] - mean) ** 2 / (len(signal) - 1)
        ordered = variance - left * noise
        if not (mean > 0 and ordered > 0):
            continue
        scale = fiber_mean / mean
        spread = np.sqrt(ordered) * scale / fiber_spread
        if spread < LEAST_AMPLITUDE / 2:
            continue
        mass, gain = min(1.0, spread / _LEAST_SPREAD), scale * np.sqrt(ordered / variance)
        for v in range(len(signal)):
            signal[v] = mass * fiber_mean + gain * (signal[v] - mean)
        kept[count] = row
        count += 1
    return count

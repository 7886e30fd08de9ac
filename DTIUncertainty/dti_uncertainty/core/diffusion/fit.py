"""The tensor fit."""

from dataclasses import dataclass

import numpy as np

from ...model.geometry.grid import Volume
from ...model.scans.dwi import DWI
from ..threads import PerThread, Runner, chunks
from .least_squares import UNKNOWNS, fit_scratch, fit_voxels
from .scheme import FEWEST_BOOTSTRAP_VOLUMES, Scheme


@dataclass(frozen=True, eq=False)
class TensorFit:
    """One row per voxel of the mask; ``rows`` holds each voxel's row, or -1 if it was not fitted.

    ``tensors`` are xx, xy, xz, yy, yz, zz in RAS and in 10⁻³ mm²/s.
    With signs s, a wild-bootstrap tensor is ``tensors + inverses @ design.T @ (s * residuals)``; the two
    arrays are empty unless the fit was asked to keep them.
    """

    scheme: Scheme
    rows: Volume
    tensors: np.ndarray
    residuals: np.ndarray
    inverses: np.ndarray
    missing_shares: np.ndarray  # per volume of the scheme: the mask's voxels with no usable value
    failed_share: float  # the mask's voxels with too few values for a fit

    @property
    def mask(self) -> Volume:
        """The voxels that were fitted."""
        return Volume(self.rows.data >= 0, self.rows.grid)

    def volume(self, values: np.ndarray) -> Volume:
        """One value or vector per row, laid out on the scan's grid with zeros around."""
        padded = np.concatenate([values, np.zeros((1, *values.shape[1:]), values.dtype)])
        return Volume(np.take(padded, self.rows.data, axis=0), self.rows.grid)


def fit_tensors(
    dwi: DWI, scheme: Scheme, mask: np.ndarray, method: str, runner: Runner, keep_residuals: bool = False
) -> TensorFit:
    """Fit every voxel of ``mask`` by "wls" or "ols"."""
    reverse = abs(dwi.signal.strides[0]) < abs(dwi.signal.strides[2])  # visit voxels as they lie in memory
    signal, ordered = (dwi.signal.transpose(2, 1, 0, 3), mask.T) if reverse else (dwi.signal, mask)
    voxels = np.flatnonzero(ordered)
    count, volumes = len(voxels), len(scheme.volumes)
    rows = np.full(ordered.size, -1, np.int32)
    scratch = PerThread(lambda: fit_scratch(volumes))
    tensors = np.empty((count, 6), np.float32)
    residuals = np.empty((count * keep_residuals, volumes), np.float32)
    inverses = np.empty((count * keep_residuals, 6, UNKNOWNS), np.float32)

    fewest = min(scheme.weighted_count, FEWEST_BOOTSTRAP_VOLUMES if keep_residuals else 6)

    def fit_part(part: slice) -> np.ndarray:
        log_signal = _log_signal(_gathered(signal, voxels[part])[scheme.volumes])
        solutions = np.empty((log_signal.shape[1], UNKNOWNS))
        outputs = solutions, residuals[part], inverses[part]
        fit_voxels(scheme.design, log_signal, method == "wls", *outputs, *scratch.get())
        failed, lost = np.zeros(len(solutions), bool), np.zeros(volumes + 1, np.int64)
        if not np.abs(solutions).max() < 1e3:
            failed = ~(np.abs(solutions).max(axis=1) < 1e3)
        if (missing := np.isnan(log_signal)).any():
            doubtful = np.flatnonzero(missing.any(axis=0))
            missing = missing[:, doubtful]
            failed[doubtful] |= missing[scheme.is_baseline].all(axis=0)
            failed[doubtful] |= np.sum(~missing[~scheme.is_baseline], axis=0) < fewest
            lost[:-1] = missing.sum(axis=1)
        for output in outputs if failed.any() else ():
            output[failed[: len(output)]] = 0
        rows[voxels[part]] = np.where(failed, -1, np.arange(part.start, part.stop))
        tensors[part], lost[-1] = solutions[:, :6], failed.sum()
        return lost

    lost = np.sum(list(runner.map("Fitting tensors", fit_part, chunks(count, 4096))), axis=0) / count
    block = rows.reshape(ordered.shape)
    laid_out = Volume(np.ascontiguousarray(block.T) if reverse else block, dwi.grid)
    return TensorFit(scheme, laid_out, tensors, residuals, inverses, lost[:-1], lost[-1])


def _gathered(signal: np.ndarray, voxels: np.ndarray) -> np.ndarray:
    """Return the (volumes, voxels) signal of voxels that are numbered in C order."""
    if (by_volume := np.moveaxis(signal, 3, 0)).flags.c_contiguous:
        return by_volume.reshape(len(by_volume), -1).take(voxels, axis=1)
    return np.asarray(signal[np.unravel_index(voxels, signal.shape[:3])].T)


def _log_signal(signal: np.ndarray) -> np.ndarray:
    """The float32 log of (volumes, voxels) relative to each voxel's largest value, so scale has no effect.

    What is not a positive number is missing, and becomes NaN: as a tiny signal it would bend the tensor.
    """
    values: np.ndarray = np.array(signal, np.float32 if signal.itemsize <= 4 else np.float64, order="C")
    values[~((values > 0) & (values < np.inf))] = np.nan
    values /= np.fmax.reduce(values, axis=0)
    ratios = values.astype(np.float32, copy=False)
    with np.errstate(divide="ignore"):  # what underflows fails its voxel
        return np.log(ratios, out=ratios)

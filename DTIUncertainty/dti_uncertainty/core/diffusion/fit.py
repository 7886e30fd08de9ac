"""The tensor fit."""

from dataclasses import dataclass

import numpy as np

from ...model.dwi import DWI
from ...model.grid import Volume
from ..threads import Runner, chunks
from .least_squares import BLOCK, SCRATCH, UNKNOWNS, fit_voxels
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
    # Visit voxels in the order in which they lie in memory.
    reverse = abs(dwi.signal.strides[0]) < abs(dwi.signal.strides[2])
    voxels = np.nonzero(mask.T)[::-1] if reverse else np.nonzero(mask)
    count, volumes = len(voxels[0]), len(scheme.volumes)
    rows = np.full(mask.shape, -1, np.int32)
    rows[voxels] = np.arange(count)
    tensors = np.empty((count, 6), np.float32)
    residuals = np.empty((count * keep_residuals, volumes), np.float32)
    inverses = np.empty((count * keep_residuals, 6, UNKNOWNS), np.float32)

    fewest = min(scheme.weighted_count, FEWEST_BOOTSTRAP_VOLUMES if keep_residuals else 6)

    def fit_part(part: slice) -> np.ndarray:
        log_signal = _log_signal(dwi.signal[tuple(axis[part] for axis in voxels)][:, scheme.volumes])
        solutions = np.empty((len(log_signal), UNKNOWNS))
        scratch = np.empty((volumes, BLOCK)), np.empty((volumes, BLOCK)), np.zeros(1, SCRATCH)
        outputs = solutions, residuals[part], inverses[part]
        fit_voxels(scheme.design, log_signal, method == "wls", *outputs, *scratch)
        missing = np.isnan(log_signal)
        failed = ~(np.abs(solutions).max(axis=1) < 1e3) | missing[:, scheme.is_baseline].all(axis=1)
        failed |= np.sum(~missing[:, ~scheme.is_baseline], axis=1) < fewest
        rows[tuple(axis[part][failed] for axis in voxels)] = -1
        for output in outputs:
            output[failed[: len(output)]] = 0
        tensors[part] = solutions[:, :6]
        return np.r_[missing.sum(axis=0), failed.sum()]

    lost = np.sum(list(runner.map("Fitting tensors", fit_part, chunks(count, 4096))), axis=0) / count
    return TensorFit(scheme, Volume(rows, dwi.grid), tensors, residuals, inverses, lost[:-1], lost[-1])


def _log_signal(signal: np.ndarray) -> np.ndarray:
    """The log of (voxels, volumes) relative to each voxel's largest value, so that scale has no effect.

    What is not a positive number is missing, and becomes NaN: as a tiny signal it would bend the tensor.
    """
    values = np.array(signal, dtype=np.float64, order="C")
    values[~((values > 0) & (values < np.inf))] = np.nan
    values /= np.fmax.reduce(values, axis=1, keepdims=True)
    return np.log(values, out=values)

"""The measured signal beside its fitted tensors, for the methods that read the noise from their misfit."""

from collections.abc import Iterator

import numpy as np

from ...model.errors import InputError
from ...model.scans.dwi import DWI
from ..diffusion.fit import TensorFit
from ..diffusion.scheme import FEWEST_BOOTSTRAP_VOLUMES
from ..threads import chunks
from .methods import Inputs


def shows_noise(inputs: Inputs) -> bool:
    """Whether there is a signal, with enough directions to leave a misfit."""
    return inputs.dwi is not None and inputs.fit.scheme.weighted_count >= FEWEST_BOOTSTRAP_VOLUMES


def scan_with_noise(inputs: Inputs, method: str) -> DWI:
    """Return the scan if its noise can be told; else raise an InputError that names ``method``."""
    if inputs.dwi is None:
        raise InputError(
            f"{method} needs the measured signal, which a tensor volume lacks. Give the diffusion series, or "
            "use the method contrack or deterministic."
        )
    if not shows_noise(inputs):
        raise InputError(
            f"{inputs.dwi.name} has {inputs.fit.scheme.weighted_count} diffusion-weighted directions, and "
            f"{method} needs {FEWEST_BOOTSTRAP_VOLUMES} to tell the noise. Use the method variational-noise."
        )
    return inputs.dwi


def relative_logs(dwi: DWI, fit: TensorFit) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Rows of the fit, some at a time, with their float32 (rows, volumes) ln(signal / S0); NaN if missing.

    S0 is the one that suits the voxel's tensor best, by weighted least squares.
    """
    voxels = np.nonzero(fit.rows.data >= 0)
    for part in chunks(len(voxels[0]), 4096):
        index = tuple(axis[part] for axis in voxels)
        rows, signal = fit.rows.data[index], dwi.signal[index][:, fit.scheme.volumes].astype(np.float64)
        usable = (signal > 0) & (signal < np.inf)
        logs, model = np.log(np.where(usable, signal, 1)), fit.tensors[rows] @ fit.scheme.design[:, :6].T
        weights = usable * squared_signal(model)
        baseline = np.sum(weights * (logs - model), axis=1) / weights.sum(axis=1)
        yield rows, np.where(usable, logs - baseline[:, None], np.nan).astype(np.float32)


def squared_signal(logs: np.ndarray) -> np.ndarray:
    """Return the squared signal of a model's log signal, kept finite where the fit is wild."""
    return np.asarray(np.exp(2 * np.clip(logs, -16, 16)))


def noise_variances(logs: np.ndarray, model: np.ndarray, unknowns: int) -> np.ndarray:
    """Per row, the noise's variance relative to S0², from the misfit of a model's log signal."""
    freedom = np.maximum(np.sum(~np.isnan(logs), axis=1) - unknowns, 1)
    return np.asarray(np.nansum(squared_signal(model) * (logs - model) ** 2, axis=1) / freedom)

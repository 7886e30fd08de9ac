"""The fit with its weights held fixed, so that a change of the log signal changes the tensor linearly."""

from dataclasses import dataclass

import numpy as np

from ...model.scans.dwi import DWI
from ..threads import Runner, chunks
from .fit import TensorFit
from .least_squares import UNKNOWNS, fit_scratch, fit_voxels


@dataclass(frozen=True, eq=False)
class LinearizedFit:
    """Rows as in the fit, and a column per volume of its scheme. Missing values are 0 in every array.

    A change d of a row's log signal changes its tensor by ``inverses[row] @ design.T @ (weights[row] * d)``.
    """

    unit: float  # the mask's median baseline signal, in the scan's intensities
    signal: np.ndarray  # in that unit
    weights: np.ndarray
    inverses: np.ndarray
    residuals: np.ndarray  # of the log signal

    def freedom(self) -> np.ndarray:
        """Per row, the number of values beyond those that the fit uses up."""
        return np.asarray(np.maximum(np.count_nonzero(self.signal, axis=1) - UNKNOWNS, 0))

    def variances(self) -> np.ndarray:
        """Per row, the variance of the signal about the fit, in ``unit`` squared."""
        misfit = self.signal * self.residuals * np.exp(-self.residuals / 2)  # nearly measured minus fitted
        return np.asarray(np.einsum("nv,nv->n", misfit, misfit) / np.maximum(self.freedom(), 1))

    def log_deviation(self, volume: int) -> np.ndarray:
        """Per row, the standard deviation of one volume's log signal, judged by the misfit of them all."""
        signal = self.signal[:, volume]
        return np.asarray(np.sqrt(self.variances()) / np.where(signal > 0, signal, np.inf))


def linearize(dwi: DWI, fit: TensorFit, method: str, runner: Runner) -> LinearizedFit:
    """Return the fit's weights and residuals. ``method`` is the one that made it, "wls" or "ols"."""
    scheme, count = fit.scheme, len(fit.tensors)
    voxels = np.nonzero(fit.rows.data >= 0)
    order = np.argsort(fit.rows.data[voxels])
    signal, weights, residuals = np.zeros((3, count, len(scheme.volumes)), np.float32)
    inverses = np.zeros((count, 6, UNKNOWNS), np.float32)
    baselines = dwi.signal[..., scheme.volumes[scheme.is_baseline]][voxels].astype(np.float64)
    unit = float(np.median(baselines[(baselines > 0) & (baselines < np.inf)]))

    def run(part: slice) -> None:
        where = tuple(axis[order[part]] for axis in voxels)
        rows = fit.rows.data[where]
        values = np.array(dwi.signal[where][:, scheme.volumes], np.float64, order="C") / unit
        present = (values > 0) & (values < np.inf)
        values[~present] = np.nan
        logs = np.log(values / np.nanmax(values, axis=1, keepdims=True))
        fitted, inverse = _solve(scheme.design, logs, False)
        weights[rows] = np.where(present, np.exp(2 * fitted) if method == "wls" else 1, 0)
        if method == "wls":
            fitted, inverse = _solve(scheme.design, logs, True)
        signal[rows], residuals[rows] = np.where(present, values, 0), np.where(present, logs - fitted, 0)
        inverses[rows] = inverse

    runner.each("Measuring the noise", run, chunks(len(order), 4096))
    return LinearizedFit(unit, signal, weights, inverses, residuals)


def _solve(design: np.ndarray, logs: np.ndarray, weighted: bool) -> tuple[np.ndarray, np.ndarray]:
    """The fitted log signal, and the tensor's rows of (XᵀWX)⁻¹."""
    solutions = np.empty((len(logs), UNKNOWNS))
    inverses = np.empty((len(logs), 6, UNKNOWNS), np.float32)
    outputs = solutions, np.empty(logs.shape, np.float32), inverses
    fit_voxels(design, np.array(logs.T, np.float32, order="C"), weighted, *outputs, *fit_scratch(len(design)))
    return np.einsum("na,va->nv", solutions, design), inverses

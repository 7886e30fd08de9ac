"""How far noise turns a tensor's main axis: a table by shape, simulated for the scan's scheme and noise."""

import numpy as np
from scipy.ndimage import map_coordinates

from ...model.geometry.grid import Grid
from ...model.scans.dwi import DWI
from ..diffusion.fit import TensorFit, fit_tensors
from ..diffusion.least_squares import UNKNOWNS
from .bingham import Shapes, fitted_concentrations
from .measured import noise_variances, relative_logs
from .methods import Inputs

_LINEARITIES, _ROUNDNESSES, _TRIALS = 21, 4, 600
_FIBROUS = 0.1  # the least linearity of the voxels that set the table's noise and diffusivity


def noise_concentrations(inputs: Inputs, dwi: DWI, shapes: Shapes) -> np.ndarray:
    """(rows, 2) Bingham concentrations along the second and third axis of the fit's ``shapes``."""
    table = _simulate(inputs, dwi, *_typical_tissue(dwi, inputs.fit, shapes))
    places = [shapes.linearity * (_LINEARITIES - 1), shapes.roundness * (_ROUNDNESSES - 1)]
    # The root of a concentration is close to proportional to linearity.
    roots = np.sqrt(table).T.reshape(2, _LINEARITIES, _ROUNDNESSES)
    return np.column_stack([map_coordinates(root, places, order=1, mode="nearest") for root in roots]) ** 2


def _typical_tissue(dwi: DWI, fit: TensorFit, shapes: Shapes) -> tuple[float, float]:
    """The median trace, and the median noise relative to the baseline signal."""
    variances = np.full(len(fit.tensors), np.nan)
    for rows, logs in relative_logs(dwi, fit):
        variances[rows] = noise_variances(logs, fit.tensors[rows] @ fit.scheme.design[:, :6].T, UNKNOWNS)
    fitted = ~np.isnan(variances)
    fibrous = fitted & (shapes.linearity >= _FIBROUS) & (shapes.eigenvalues[:, 2] > 0)
    chosen = fibrous if fibrous.any() else fitted
    trace = np.median(shapes.eigenvalues[chosen].sum(axis=1))
    return float(trace), float(np.sqrt(np.median(variances[chosen])))


def _simulate(inputs: Inputs, dwi: DWI, trace: float, noise: float) -> np.ndarray:
    """(shapes, 2) concentrations: each shape is turned at random, given Rician noise, and fitted."""
    linearity, roundness = np.mgrid[0 : 1 : _LINEARITIES * 1j, 0 : 1 : _ROUNDNESSES * 1j].reshape(2, -1)
    second = (1 - linearity) / (2 + roundness)
    eigenvalues = trace * np.column_stack([linearity + second, second, roundness * second])
    random = np.random.default_rng(0)  # all shapes share the trials, which keeps the table smooth
    frames = np.linalg.qr(random.standard_normal((_TRIALS, 3, 3)))[0]
    weighting = 1e-3 * dwi.b_values[:, None] * (dwi.directions @ frames) ** 2
    real, imaginary = noise * random.standard_normal((2, _TRIALS, len(dwi.b_values), 1))
    signal = np.hypot(np.exp(-weighting @ eigenvalues.T) + real, imaginary).transpose(2, 0, 1)[:, :, None]
    scan = DWI(signal, Grid(signal.shape[:3], np.eye(4)), dwi.b_values, dwi.directions)
    everywhere = np.ones(scan.grid.shape, bool)
    fit = fit_tensors(scan, inputs.fit.scheme, everywhere, inputs.settings.fit_method, inputs.runner)
    axes = Shapes.of(fit.tensors).axes[fit.rows.data[..., 0]]
    return fitted_concentrations(np.mean(np.einsum("stx,txe->ste", axes, frames[..., 1:]) ** 2, axis=1))

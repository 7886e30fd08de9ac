"""Maps of how uncertain noise leaves each voxel's main direction and FA."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..core.diffusion.fit import TensorFit, fit_tensors
from ..core.diffusion.linearized import linearize
from ..core.diffusion.scheme import check_bootstrap
from ..core.threads import Runner
from ..core.tracking.methods import Inputs, probabilistic_field
from ..core.tracking.methods.repetition_bootstrap import RepetitionField
from ..core.tracking.tensor_field import TensorField
from ..core.tracking.voxel_spread import CONE_LEVEL, voxel_spread
from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .scan import FittedScan

_FEWEST_REALIZATIONS = 20  # fewer have no 95th percentile


def uncertainty_maps(scan: FittedScan, settings: Settings) -> dict[str, Volume]:
    """Return two maps by the settings' resampling method, on the scan's grid and 0 outside the mask.

    "cone" is the half-angle, in degrees, of the 95% cone about the fitted main direction. "fa_sd" is the
    standard deviation of FA, which includes the noise of a lone baseline.
    """
    return Resampling(scan, settings).maps(scan.runner)


class Resampling:
    """A scan that is ready to be resampled, whole or a few voxels at a time."""

    def __init__(self, scan: FittedScan, settings: Settings) -> None:
        if scan.dwi is None:
            raise InputError(
                f"Uncertainty maps need the measured signal, which {scan.name} lacks. Give the "
                "diffusion series."
            )
        if settings.realizations < _FEWEST_REALIZATIONS:
            raise InputError(
                f"A 95% cone needs at least {_FEWEST_REALIZATIONS} realizations, not "
                f"{settings.realizations}. Raise --realizations."
            )
        method, fit = settings.tracking_method, scan.fit
        if not method.resamples_tensors:
            raise InputError(
                f"The method {method.name} does not resample the scan, so it gives no uncertainty "
                "maps. Use wild-bootstrap, repetition-bootstrap or variational-noise."
            )
        if method.needs_residuals:
            fit = _wild_fit(scan.dwi, fit, settings.fit_method, scan.runner)
        field = probabilistic_field(Inputs(scan.dwi, fit, settings, scan.runner))
        assert isinstance(field, TensorField)
        widening = _student_factor(field.freedom) if isinstance(field, RepetitionField) else 1.0
        self._fit, self._noise, self._widening, self._settings = fit, field.noise(), widening, settings
        self.mask = fit.mask

    def maps(self, runner: Runner, voxels: np.ndarray | None = None) -> dict[str, Volume]:
        """Return what ``uncertainty_maps`` does, or with (n, 3) indices its values there and 0 elsewhere."""
        fit = self._fit
        if voxels is not None:
            rows = np.full_like(fit.rows.data, -1)
            rows[*voxels.T] = fit.rows.data[*voxels.T]
            fit = replace(fit, rows=Volume(rows, fit.rows.grid))
        cones, deviations = voxel_spread(fit, self._noise, self._settings, runner)
        return {"cone": fit.volume(np.minimum(cones * self._widening, 90)), "fa_sd": fit.volume(deviations)}


def _wild_fit(dwi: DWI, fit: TensorFit, method: str, runner: Runner) -> TensorFit:
    """Return the fit with residuals. A lone baseline gets one of the size that the others suggest."""
    check_bootstrap(fit.scheme, dwi.name)
    fit = fit_tensors(dwi, fit.scheme, fit.mask.data, method, runner, keep_residuals=True)
    baselines = np.flatnonzero(fit.scheme.is_baseline)
    if len(baselines) > 1:
        return fit
    linear, residuals = linearize(dwi, fit, method, runner), fit.residuals.copy()
    residuals[:, baselines[0]] = linear.weights[:, baselines[0]] * linear.log_deviation(baselines[0])
    return replace(fit, residuals=residuals)


def _student_factor(freedom: int) -> float:
    """Return how much wider a 2D confidence region is when its variance is itself an estimate."""
    return float(np.sqrt(special.fdtri(2, freedom, CONE_LEVEL) / -np.log(1 - CONE_LEVEL)))

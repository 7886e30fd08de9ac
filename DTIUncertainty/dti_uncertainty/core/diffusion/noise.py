"""One noise level for a whole scan: the standard deviation of each part of its complex signal."""

import numpy as np
from scipy import special

from ...model.errors import InputError
from ...model.scans.dwi import DWI
from .fit import TensorFit
from .linearized import LinearizedFit

_LEAST_LEVEL = 1e-4  # of the baseline signal: no scanner is this quiet
_FEWEST_AIR_VOXELS = 500
_RAYLEIGH_MEAN = np.sqrt(np.pi / 2)


def estimate_noise(dwi: DWI, fit: TensorFit, linear: LinearizedFit) -> float:
    """Return the noise level in ``linear.unit``, from the residuals or else the air around the head."""
    freedom = linear.freedom()
    if (free := freedom > 0).any():
        # Each voxel's variance is scaled to have the true one as its median, which odd voxels cannot move.
        halves = np.arange(1, freedom.max() + 1) / 2
        medians = special.gammaincinv(halves, 0.5) / halves
        level = float(np.sqrt(np.median(linear.variances()[free] / medians[freedom[free] - 1])))
        cause = "the tensors fit it exactly"
    else:
        outside = dwi.signal[fit.rows.data < 0][:, fit.scheme.volumes] / linear.unit
        level = _level_in_air(outside, fit.scheme.is_baseline)
        cause = "six directions leave no residual, and its background is absent, blanked or not plain noise"
    if not level > _LEAST_LEVEL:
        raise InputError(
            f"The noise of {dwi.name} cannot be estimated: {cause}. Give the noise level (--noise-level), "
            "or use deterministic tracking."
        )
    return level


def _level_in_air(values: np.ndarray, is_baseline: np.ndarray) -> float:
    """Return the noise level of (voxels, volumes) outside the mask; 0 unless they hold Rayleigh noise."""
    power = np.mean(values**2, axis=1) / 2
    usable = (power > 0) & (power < np.inf)
    if usable.sum() < max(_FEWEST_AIR_VOXELS, len(values) / 2):
        return 0.0
    low, high = special.gammaincinv(values.shape[1], [0.25, 0.999])
    air = values[usable & (power < np.percentile(power[usable], 25) * high / low)]  # leaves the scalp out
    level = float(np.sqrt(np.mean(air**2) / 2))
    # Summed coils and filters change the mean, and tissue or ghosts are brighter at baseline.
    rayleigh = abs(air.mean() / level / _RAYLEIGH_MEAN - 1) < 0.025
    even = abs(air[:, is_baseline].mean() / air.mean() - 1) < 0.1
    return level if rayleigh and even else 0.0

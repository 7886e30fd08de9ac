"""The step that fits the tensors."""

import numpy as np

from ...core.diffusion.fit import TensorFit, fit_tensors
from ...core.diffusion.given import given_tensors
from ...core.diffusion.measures import MM2_PER_S
from ...core.diffusion.scheme import FEWEST_BOOTSTRAP_VOLUMES, tensor_scheme
from ...core.threads import Runner
from ...model.errors import InputError, Notice
from ...model.geometry.region import Region, notices_of
from ...model.plans.wording import percent
from ...model.scans.dwi import DWI
from ..discretion import Discretion
from .fitted import FittedScan
from .mask import Brain
from .step import Source, step

# Mean diffusivity of a brain's median voxel, in 10⁻³ mm²/s, with room for high b-values and phantoms.
_PLAUSIBLE_MD = (0.1, 4.0)
_MOST_MISSING = 0.02


@step(makes="fitted")
def fit_brain(
    source: Source, brain: Brain, mask: Region | None, fit_method: str, for_bootstrap: bool, runner: Runner
) -> FittedScan:
    """Return the tensors of the brain's voxels. Those of a tensor volume are taken as they are."""
    mask_notices = notices_of(mask and Discretion(source).region(mask, "mask"))
    if not isinstance(source, DWI):
        fit = given_tensors(source, mask)
        return FittedScan(
            "the tensor volume", fit, brain.baseline, mask_notices + _fit_warnings(fit), Runner()
        )
    scheme = tensor_scheme(source)
    keep_residuals = for_bootstrap and scheme.weighted_count >= FEWEST_BOOTSTRAP_VOLUMES
    fit = fit_tensors(source, scheme, brain.mask.data, fit_method, runner, keep_residuals)
    if fit.failed_share > 0.99:
        raise InputError(
            f"{source.name} has too few positive values to fit tensors. Convert the series again."
        )
    notices = source.notices + scheme.notices + mask_notices + _fit_warnings(fit)
    return FittedScan(source.name, fit, brain.baseline, notices, Runner(), source)


def _fit_warnings(fit: TensorFit) -> tuple[Notice, ...]:
    warnings = []
    if len(blank := fit.scheme.volumes[fit.missing_shares > _MOST_MISSING + fit.failed_share]):
        message = (
            f"Volumes {blank.tolist()} (counted from 0) are zero or not a number in up to "
            f"{percent(fit.missing_shares.max())} of the brain. Those values were left out of the fit."
        )
        warnings.append(Notice("values-missing", message))
    if fit.failed_share > _MOST_MISSING:
        message = f"No tensor could be fitted in {percent(fit.failed_share)} of the mask. Fibers stop there."
        warnings.append(Notice("voxels-not-fitted", message))
    diffusivity = float(np.median(fit.tensors[:, [0, 3, 5]].mean(axis=1)))
    if not _PLAUSIBLE_MD[0] <= diffusivity <= _PLAUSIBLE_MD[1]:
        message = (
            f"The typical mean diffusivity is {diffusivity * MM2_PER_S:.2g} mm²/s, and a brain's is near "
            "0.0008. Check that the b-values are in s/mm² and belong to these volumes."
        )
        warnings.append(Notice("diffusivity-implausible", message))
    return tuple(warnings)

"""The step that fits a plan's tensors again without the values that were not measured."""

from dataclasses import replace
from typing import cast

import numpy as np

from ...core.correction.resampling import Resampler
from ...core.diffusion.fit import fit_tensors
from ...core.quality.dropout import spared_dropouts
from ...core.threads import Runner
from ...model.plans.wording import counted
from ...model.scans.correction import Correction
from ...model.scans.quality import ScanCheck
from ...model.tracking.settings import Settings
from .fitted import FittedScan
from .step import step


@step(makes="fitted_for_plan")
def leave_out_dropouts(
    fitted: FittedScan,
    check: ScanCheck | None,
    resampling: Correction | None,
    fit_method: str,
    interpolation: str,
    runner: Runner,
) -> FittedScan:
    """Return the scan without the dropped slices that it can spare, and what a moved volume did not cover.

    They become zero, which fit and deconvolution take as missing. A signal that is interpolated keeps them.
    """
    if not (fitted.dwi and check):
        return fitted
    dwi, fit = fitted.dwi, fitted.fit
    resampler = resampling and Resampler(dwi, resampling)
    slices = set(spared_dropouts(dwi, check.dropouts or ())) - set(resampling.dropouts if resampling else ())
    if not (slices or resampler):
        return fitted
    signal, brain = dwi.signal.copy(order="K"), np.asfortranarray(fit.mask.data)
    for volume, number in slices:
        np.moveaxis(signal, check.slice_axis, 0)[number, ..., volume] = 0
    for volume in range(signal.shape[3]) if resampler else ():
        np.copyto(signal[..., volume], 0, where=cast(Resampler, resampler).unmeasured(volume) & brain)
    blanked = replace(dwi, signal=signal)
    refit = fit_tensors(blanked, fit.scheme, brain, fit_method, runner, len(fit.residuals) > 0)
    return replace(fitted, fit=refit, dwi=dwi if interpolation == "signal" else blanked)


def spared_slices(fitted: FittedScan, check: ScanCheck) -> list[tuple[int, int]]:
    """Return the volume and slice of each dropout that is in the fit, and that the fit can do without."""
    assert fitted.dwi is not None
    spared = spared_dropouts(fitted.dwi, check.dropouts or ())
    return [place for place in spared if place[0] in fitted.fit.scheme.volumes]


def check_for_plan(fitted: FittedScan, check: ScanCheck, settings: Settings) -> ScanCheck:
    """Return the check with a dropout warning that says which slices a plan's fit has left out."""
    if not (spared := len(spared_slices(fitted, check))):
        return check
    in_fit = sum(volume in fitted.fit.scheme.volumes for volume, _ in check.dropouts or ())
    outcome = "The tensors were fitted without them."
    if spared < in_fit:
        outcome = (
            f"The tensors were fitted without {spared} of them, but could not do without "
            f"{counted(in_fit - spared, 'slice')}, and are biased there."
        )
    if settings.interpolation == "signal":
        outcome += " This tracking also reads the signal itself, in which they remain."
    warnings = tuple(
        replace(notice, message=f"{notice.message.partition('. ')[0]}. {outcome}")
        if notice.code == "slice-dropout"
        else notice
        for notice in check.warnings
    )
    return replace(check, warnings=warnings)

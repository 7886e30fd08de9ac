"""The step that fits a plan's tensors again without the slices that lost their signal."""

from dataclasses import replace

import numpy as np

from ...core.diffusion.fit import fit_tensors
from ...core.diffusion.scheme import FEWEST_CALIBRATED_VOLUMES
from ...core.threads import Runner
from ...model.plans.wording import counted
from ...model.scans.dwi import direction_fault
from ...model.scans.quality import ScanCheck
from ...model.tracking.settings import Settings
from .fitted import FittedScan
from .step import step


@step(makes="fitted_for_plan")
def leave_out_dropouts(
    fitted: FittedScan, check: ScanCheck | None, fit_method: str, runner: Runner
) -> FittedScan:
    """Return the scan with tensors that were fitted without the dropped slices that it can spare."""
    if not (fitted.dwi and check and (slices := spared_slices(fitted, check))):
        return fitted
    signal, fit = fitted.dwi.signal.copy(order="K"), fitted.fit
    for volume, number in slices:
        np.moveaxis(signal, check.slice_axis, 0)[number, ..., volume] = 0  # the fit takes zero as missing
    blanked = replace(fitted.dwi, signal=signal)
    refit = fit_tensors(blanked, fit.scheme, fit.mask.data, fit_method, runner, len(fit.residuals) > 0)
    return replace(fitted, fit=refit)


def spared_slices(fitted: FittedScan, check: ScanCheck) -> list[tuple[int, int]]:
    """Return the volume and slice of each dropout that is in the fit, and that the fit can do without.

    A slice must keep a baseline and enough directions: a slice without tensors would cut every tract.
    """
    assert fitted.dwi is not None
    scheme, spared = fitted.fit.scheme, []
    dropouts = [place for place in check.dropouts or () if place[0] in scheme.volumes]
    for number in sorted({number for _, number in dropouts}):
        sound = np.array([(volume, number) not in dropouts for volume in scheme.volumes])
        directions = fitted.dwi.directions[scheme.volumes[sound & ~scheme.is_baseline]]
        has_directions = len(directions) >= FEWEST_CALIBRATED_VOLUMES and not direction_fault(directions)
        can_spare = np.where(scheme.is_baseline, sound[scheme.is_baseline].any(), has_directions)
        spared += [(int(volume), number) for volume in scheme.volumes[~sound & can_spare]]
    return spared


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
    method = settings.tracking_method
    if (method.needs_signal and not method.needs_residuals) or settings.interpolation == "signal":
        outcome += " This tracking also reads the signal itself, in which they remain."
    warnings = tuple(
        replace(notice, message=f"{notice.message.partition('. ')[0]}. {outcome}")
        if notice.code == "slice-dropout"
        else notice
        for notice in check.warnings
    )
    return replace(check, warnings=warnings)

"""The step that checks a scan, before anything is concluded from it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.diffusion.scheme import cluster_shells
from ...core.quality.dropout import find_dropouts
from ...core.quality.gains import uneven_volumes, wrong_baseline
from ...core.quality.motion import displacements
from ...core.quality.noise_texture import noise_texture
from ...core.quality.orientation import LEAST_TURN_DEGREES, judge_table
from ...core.quality.rows import misfit_volumes
from ...core.quality.sample import sample_voxels, tissue_voxels
from ...core.threads import Runner
from ...model.errors import InputError, Notice
from ...model.plans.wording import counted
from ...model.scans.correction import Correction, Motion
from ...model.scans.gains import number_ranges
from ...model.scans.gradients import REPAIRED, repair_in_words
from ...model.scans.quality import ScanCheck
from .fitted import FittedScan
from .step import step

_LOW_SNR = 8.0
_MOST_MOTION_MM = 2.0
_MOST_LISTED = 8


@step(makes="check")
def check_signal(
    fitted: FittedScan, motion: Motion | None, resampling: Correction | None, runner: Runner
) -> ScanCheck | None:
    """Return what the check found, or None for a tensor volume, which has no signal to check."""
    return check_fitted(replace(fitted, runner=runner), motion, resampling) if fitted.dwi else None


def check_fitted(
    scan: FittedScan, motion: Motion | None = None, correction: Correction | None = None
) -> ScanCheck:
    """Check a scan that was fitted to its signal. The warnings leave out ``scan.notices``.

    ``motion`` is that of a scan as it came. Of a ``correction``, the dropped slices and what it left count.
    """
    dwi, fit = scan.dwi, scan.fit
    if dwi is None:
        raise InputError("A tensor volume cannot be checked. Give the diffusion scan.")
    scan.runner.progress("Checking the scan", 0, 0)
    voxels, tissue = sample_voxels(fit), tissue_voxels(dwi, fit, scan.baseline.data)
    gains, wrong_b = uneven_volumes(dwi, fit.scheme, tissue)
    dropouts, slice_axis = find_dropouts(dwi, fit.scheme, voxels, bool(gains or wrong_b))
    dark = np.isin(tissue[:, slice_axis], [number for _, number in dropouts or ()])
    if (gains or wrong_b) and dark.any():  # Many dark slices make a volume dark, so the others decide.
        without = uneven_volumes(dwi, fit.scheme, tissue[~dark])
        gains, wrong_b = (gains, wrong_b) if without[0] is None else without
    misfits = misfit_volumes(dwi, fit.scheme, tissue, dropouts or (), slice_axis)
    verdict, repairs = judge_table(fit, tissue[~dark])  # A dark slice would pass for a sheet of fibers.
    motion, moved = correction.motion if correction else motion, None
    if motion:
        moved = (
            motion.error_mm
            if motion.applied and correction
            else displacements(motion, dwi.grid.to_ras(voxels))
        )
    if motion and correction and correction.dropouts and (not dropouts or motion.slice_axis == slice_axis):
        dropouts, slice_axis = tuple(sorted({*correction.dropouts, *(dropouts or ())})), motion.slice_axis
    noise = noise_texture(dwi, fit, voxels)
    if wrong_b:
        misfits = tuple(sorted({*wrong_b, *(misfits or ())}))
    if not (misfits or gains) and noise.snr and wrong_baseline(fit, tissue, verdict != "inconclusive"):
        gains = tuple(np.flatnonzero(dwi.is_baseline).tolist())
    if misfits or gains:  # The tensors are bent, so a repair that they suggest would mislead.
        verdict, repairs = "inconclusive", ()
    check = ScanCheck(
        name=dwi.name,
        shape=dwi.grid.shape,
        voxel_mm=tuple(dwi.grid.spacing.tolist()),
        baselines=int(dwi.is_baseline.sum()),
        shells=tuple((round(float(dwi.b_values[s].mean())), len(s)) for s in cluster_shells(dwi)),
        tensor_shells=fit.scheme.shells,
        snr=noise.snr,
        gradient_table=verdict,
        repair=repairs[0] if repairs else "",
        other_repairs=repairs[1:],
        dropouts=dropouts,
        slice_axis=slice_axis,
        motion_mm=None if moved is None else float(moved.max()),
        moved_volumes=() if moved is None else tuple(np.flatnonzero(moved > _MOST_MOTION_MM).tolist()),
        fine_noise=noise.fine_noise,
        weakest_pattern=noise.weakest_pattern,
        processing=noise.processing,
        least_turn_degrees=LEAST_TURN_DEGREES,
        misfit_volumes=misfits,
        gain_volumes=gains,
    )
    already_repaired = any(notice.code == REPAIRED for notice in dwi.notices)
    return replace(check, warnings=tuple(_warnings(check, already_repaired)))


def _warnings(check: ScanCheck, already_repaired: bool) -> Iterator[Notice]:
    if check.repair:
        remedy = f"Apply it in the panel or with --repair-gradients {check.repair}, and check the colour map."
        if already_repaired:
            remedy = "It would come on top of the repair already made, so check the scan without that one."
        if check.other_repairs:
            remedy += f" These fit nearly as well: {'; '.join(check.other_repairs)}."
        yield Notice(
            "gradient-table-suspect",
            "Another table fits the fibers clearly better, so fibers and distances are probably wrong. The "
            f"likely repair is {check.repair} ({repair_in_words(check.repair)}), not yet applied. {remedy}",
        )
    if check.misfit_volumes:
        yield Notice(
            "volumes-misfit",
            f"The direction or b-value in the gradient table does not fit {_named(check.misfit_volumes)}. "
            "Rows may be out of order or from another protocol, so fibers and distances are probably wrong. "
            "Use the table that was converted with this scan, or remove those volumes.",
        )
    if check.gain_volumes:
        yield Notice(
            "gain-differs",
            f"The whole brain is too bright or too dark in {_named(check.gain_volumes)}, as when runs with "
            "different gains were joined or a b-value is wrong. Fibers and distances are probably wrong. "
            "Join each run with its own baseline first, so that the gains can be matched, or use one run.",
        )
    if check.snr is not None and check.snr < _LOW_SNR:
        yield Notice(
            "low-snr",
            f"The signal-to-noise ratio is only {check.snr:.1f} at baseline. Noise biases the tensors and "
            "stops fibers early, so a distance may be overstated.",
        )
    if check.dropouts:
        places = _some([f"slice {place} of volume {volume}" for volume, place in check.dropouts])
        yield Notice(
            "slice-dropout",
            f"Signal was lost in {counted(len(check.dropouts), 'slice')}: {places} (counted from 0). The "
            "tensors there are biased. If the tract crosses these slices, correct or remove those volumes.",
        )
    if check.moved_volumes:
        yield Notice(
            "motion-between-volumes",
            f"Motion or eddy currents displaced {counted(len(check.moved_volumes), 'volume')} by over "
            f"{_MOST_MOTION_MM:g} mm, and by up to {check.motion_mm:.1f} mm: {_some(check.moved_volumes)} "
            "(counted from 0). Nothing was realigned, so thin tracts and edges are blurred. "
            "The commands plan and correct undo this, unless --correct is none.",
        )
    if check.processing == "denoised":
        yield Notice(
            "data-seems-denoised",
            "The scan seems to have been denoised or smoothed. Its residuals understate its error, so the "
            "bootstrap's range is too narrow. Use the scan as it was before denoising.",
        )
    if check.processing == "interpolated":
        yield Notice(
            "data-seems-interpolated",
            "Neighbouring voxels share their noise, as after resampling, motion correction or smoothing. The "
            "bootstrap takes them as independent, so its range is too narrow. If you can, use the scan "
            "on the grid on which it was acquired.",
        )


def _named(volumes: Sequence[int]) -> str:
    return f"{counted(len(volumes), 'volume')}: {number_ranges(volumes)} (counted from 0)"


def _some(items: Sequence[object]) -> str:
    rest = len(items) - _MOST_LISTED
    return ", ".join(map(str, items[:_MOST_LISTED])) + (f" and {rest} more" if rest > 0 else "")

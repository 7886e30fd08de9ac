"""The distortion that a reversed scan shows, and the refusal of a scan that is not reversed."""

import numpy as np
from scipy import ndimage

from ..core.correction.distortion import unfolded
from ..core.correction.field_solver import covered, values_on
from ..core.correction.reversed_pair import Pair, PairFit
from ..core.registration.images import angle_degrees, moved
from ..core.threads import Runner
from ..model.errors import InputError, Notice
from ..model.geometry.grid import Grid, Volume
from ..model.plans.wording import percent
from ..model.scans.correction import Distortion, DistortionEstimate
from ..model.scans.dwi import DWI
from ..model.scans.phase import ReversedScan, axis_in_words, compare_encodings
from .registration import patient_warnings

NOT_CORRECTED = "distortion-not-corrected"
"""The code of the warning that a correction was asked for, but failed."""

_STAGE = "Measuring the distortion"
_REMEDY = "Give a baseline (b = 0) from the same sitting whose phase encoding is the opposite of the scan's."
_LEAST_OVERLAP, _USUAL_OVERLAP = 0.5, 0.85
_LARGEST_TURN_DEGREES = 15.0
_LEAST_AGREEMENT = 0.945
_SMALL_MISFIT = 0.03  # Images this alike need not correlate: their details may be mere noise.
_LEAST_PEAK_MM = 1.5
_FEWEST_EDGES, _USUAL_EDGES = 0.015, 0.05  # per mm; real heads have about 0.06
_MOST_OF_RIGID, _MOST_OF_RIVAL = 0.5, 0.8  # the misfit, as a share of that with no field or another axis
_ERROR_MM, _ERROR_PER_SLOPE_MM, _ERROR_BLUR_MM = 0.5, 6.0, 4.0


def distortion_from_pair(scan: DWI, reverse: ReversedScan, runner: Runner) -> DistortionEstimate:
    """Return the field that makes the scan's first baseline and the reversed one alike.

    Raise InputError, with the cause, if the files or the images show that the two are no reversed pair.
    """
    first = Volume(scan.signal[..., int(scan.is_baseline.argmax())], scan.grid)
    stated = compare_encodings(scan.phase_encoding, scan.grid, reverse.phase_encoding, reverse.baseline.grid)
    _refuse(scan, reverse, _fault_in_files(scan, first, reverse, stated))
    runner.progress(_STAGE, 0, 0)
    pair = Pair(first, reverse.baseline)
    rigid = pair.rigid_fit()
    _refuse(scan, reverse, _fault_in_position(rigid))
    fits = runner.map(_STAGE, lambda axis: pair.coarse_fit(rigid, axis), range(3))
    best, *rivals = sorted(fits, key=lambda fit: fit.misfit)
    if best.edges < _FEWEST_EDGES and best.misfit < _SMALL_MISFIT:
        message = (
            f"The distortion was not corrected: the baselines of {scan.name} and {reverse.name} show too few "
            "edges to measure it. They should show the whole head, with air around it."
        )
        return DistortionEstimate(None, (Notice(NOT_CORRECTED, message),))
    stands_out = best.misfit < min(_MOST_OF_RIGID * rigid.misfit, _MOST_OF_RIVAL * rivals[0].misfit)
    if stated == "reversed" and scan.phase_encoding and not (stands_out and best.peak_mm >= _LEAST_PEAK_MM):
        best = next(fit for fit in (best, *rivals) if fit.axis == scan.phase_encoding.axis)
    _refuse(scan, reverse, _fault_in_images(best, stands_out, stated))
    fit = pair.fine_fit(best)
    voxel_mm = scan.grid.spacing[fit.axis]
    shift = voxel_mm * unfolded(values_on(fit.field, scan.grid) / voxel_mm, fit.axis)
    measured = covered(moved(reverse.baseline, np.linalg.inv(fit.motion)).grid, scan.grid)
    error = _error_mm(shift, scan.grid) * max(1, _USUAL_EDGES / max(best.edges, _FEWEST_EDGES))
    error += ~measured * fit.peak_mm
    volumes = (Volume(values.astype(np.float32), scan.grid) for values in (shift, error))
    distortion = Distortion(fit.axis, next(volumes), next(volumes), "reverse")
    return DistortionEstimate(distortion, reverse.notices + _warnings(scan, reverse, fit))


def _refuse(scan: DWI, reverse: ReversedScan, fault: str) -> None:
    if fault:
        raise InputError(f"{reverse.name} is not a reversed scan of {scan.name}: {fault}. {_REMEDY}")


def _fault_in_files(scan: DWI, first: Volume, reverse: ReversedScan, stated: str) -> str:
    if min(scan.grid.shape) < 4 or not (np.isfinite(first.data) & (first.data > 0)).any():
        return "the scan's first baseline is blank or has under 4 slices, so the two cannot be compared"
    if patient_warnings(scan.origin, reverse.origin):
        return "the files name different patients"
    if first.data.shape == reverse.baseline.data.shape:
        a, b = (np.nan_to_num(v.data.astype(float), posinf=0, neginf=0) for v in (first, reverse.baseline))
        if np.allclose(a / a.max(), b / b.max(), rtol=0, atol=1e-5):
            return "it is the same image"
    if stated == "same":
        return "the files state the same polarity for both"
    if stated == "other-axis" and scan.phase_encoding and reverse.phase_encoding:
        own = axis_in_words(scan.grid, scan.phase_encoding.axis)
        other = axis_in_words(reverse.baseline.grid, reverse.phase_encoding.axis)
        return f"the files state different phase-encoding axes, {other} for it and {own} for the scan"
    return ""


def _fault_in_position(rigid: PairFit) -> str:
    if rigid.overlap < _LEAST_OVERLAP:
        return f"it covers only {percent(rigid.overlap)} of the scanned head"
    if (angle := angle_degrees(rigid.motion)) > _LARGEST_TURN_DEGREES:
        return f"it shows another head, or one that is turned by {angle:.0f}°, which changes the distortion"
    return ""


def _fault_in_images(best: PairFit, stands_out: bool, stated: str) -> str:
    if best.agreement < _LEAST_AGREEMENT and best.misfit > _SMALL_MISFIT:
        return (
            f"no distortion makes the two alike (their details correlate by {best.agreement:.2f} at best), "
            "so it shows another head, another contrast or another phase-encoding axis"
        )
    if best.peak_mm < _LEAST_PEAK_MM:
        if stated == "reversed":
            return ""
        return (
            f"the two differ by under {2 * _LEAST_PEAK_MM:g} mm, so they have the same polarity or were "
            "corrected already"
        )
    if not stands_out and stated != "reversed":
        return (
            "they do not differ along one axis, so they have different phase-encoding axes, or the same "
            "polarity"
        )
    return ""


def _error_mm(shift: np.ndarray, grid: Grid) -> np.ndarray:
    """Return the likely limit of the field's error, which is greatest where the field changes fast."""
    slopes = np.linalg.norm(np.gradient(shift, *grid.spacing), axis=0)
    return np.asarray(
        _ERROR_MM + _ERROR_PER_SLOPE_MM * ndimage.gaussian_filter(slopes, _ERROR_BLUR_MM / grid.spacing)
    )


def _warnings(scan: DWI, reverse: ReversedScan, fit: PairFit) -> tuple[Notice, ...]:
    warnings = []
    if fit.overlap < _USUAL_OVERLAP:
        message = (
            f"{reverse.name} covers only {percent(fit.overlap)} of the scanned head. The distortion of the "
            "rest was not measured, and may remain."
        )
        warnings.append(Notice("reversed-scan-partial", message))
    if scan.phase_encoding and scan.phase_encoding.axis != fit.axis:
        message = (
            f"The files of {scan.name} state a phase encoding from "
            f"{axis_in_words(scan.grid, scan.phase_encoding.axis)}, but the images are distorted from "
            f"{axis_in_words(scan.grid, fit.axis)}, and were corrected so. Check the scan's sidecar."
        )
        warnings.append(Notice("phase-axis-differs", message))
    return tuple(warnings)

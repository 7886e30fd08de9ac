"""The correction of a scan as a job of its own, and what it leaves uncertain in a plan."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..core.correction.regions import shifts_at
from ..core.correction.resampling import corrected_scan
from ..measure.moving import moved
from ..model.errors import InputError
from ..model.geometry.surface import Tumor
from ..model.progress import Progress
from ..model.scans.correction import CorrectedScan, Correction
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .preparation import PreparedScan
from .preparation.distortion import remaining_distortion_mm

_MOST_POINTS = 2000


def correct_scan(dwi: DWI, settings: Settings, progress: Progress, **inputs: Any) -> CorrectedScan:
    """Return the corrected scan, with dropped slices replaced by their prediction even if it is still."""
    if settings.correct == "none":
        raise InputError("With --correct none there is nothing to correct. Leave it out.")
    prepared = PreparedScan.of(dwi, settings, progress, corrects=True, **inputs)
    scan, correction = prepared.result("source"), prepared.result("correction")
    if (motion := correction.motion) and motion.dropouts and not correction.resamples:
        unmoved = np.broadcast_to(np.eye(4), motion.poses.shape).copy()
        correction = replace(correction, motion=replace(motion, poses=unmoved, eddy=unmoved, applied=True))
        scan = corrected_scan(scan, correction, prepared.runner)
    return CorrectedScan(scan, correction)


def placed_correction(prepared: PreparedScan) -> Correction | None:
    """Return what was done to the scan, with its volumes where the scan is placed."""
    correction: Correction | None = prepared.result("correction")
    if not (correction and (field := correction.distortion)) or (matrix := prepared.inputs.placed) is None:
        return correction
    field = replace(field, shift_mm=moved(field.shift_mm, matrix), error_mm=moved(field.error_mm, matrix))
    return replace(
        correction, distortion=field, before=correction.before and moved(correction.before, matrix)
    )


def remaining_error_mm(correction: Correction | None, tumor: Tumor, offset_mm: float | None) -> float:
    """Return how far motion, distortion and registration may still misplace a tract beside the tumor.

    ``offset_mm`` is the misalignment to the anatomy that shows there. Motion errs independently of the two
    others, so the figures add as squares. A still scan without an anatomy gives 0.
    """
    motion, distortion = (correction.motion, correction.distortion) if correction else (None, None)
    standing_mm = remaining_distortion_mm(distortion, _surface_points(tumor), offset_mm)
    return round(float(np.hypot(motion.remaining_mm if motion else 0, standing_mm or 0)), 2)


def with_shift_at_tumor(correction: Correction, tumor: Tumor) -> Correction:
    """Return the correction with the largest distortion on the tumor's surface, if it undid any."""
    if not correction.distortion:
        return correction
    shifts = shifts_at(correction.distortion, _surface_points(tumor))
    return replace(correction, shift_at_tumor_mm=float(np.linalg.norm(shifts, axis=1).max()))


def _surface_points(tumor: Tumor) -> np.ndarray:
    return tumor.surface.vertices[:: 1 + len(tumor.surface.vertices) // _MOST_POINTS]

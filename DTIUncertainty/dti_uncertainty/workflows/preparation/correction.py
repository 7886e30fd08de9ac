"""The steps that find the head's motion, and undo it together with the distortion."""

from dataclasses import replace

from ...core.correction.motion import estimate_motion
from ...core.correction.resampling import corrected_scan, usable_image
from ...core.threads import Runner
from ...model.geometry.grid import Volume
from ...model.scans.correction import Correction, DistortionEstimate, Motion
from ...model.scans.dwi import DWI
from .step import Source, step


@step(makes="correcting")
def decide_on_correction(corrects: bool, correct: str) -> bool:
    """Return whether the job is one that corrects its scan, and the settings let it."""
    return corrects and correct != "none"


@step(makes="motion")
def find_motion(source: Source, correcting: bool, runner: Runner) -> Motion | None:
    """Return where each volume shows the head, or None if that is not asked for or cannot be told."""
    return estimate_motion(source, runner) if correcting and isinstance(source, DWI) else None


@step(makes="correction")
def gather_correction(
    source: Source, correcting: bool, motion: Motion | None, distortion: DistortionEstimate
) -> Correction | None:
    """Return all that is to be done to the scan, or None if it is taken as it came."""
    if not (correcting and isinstance(source, DWI)):
        return None
    warnings = (motion.warnings if motion else ()) + distortion.warnings
    correction = Correction(motion, distortion.distortion, warnings=warnings)
    if not correction.distortion:
        return correction
    return replace(correction, before=Volume(usable_image(source, source.is_baseline.argmax()), source.grid))


@step(makes="source")
def resample(source: Source, correction: Correction | None, runner: Runner) -> Source:
    """Return the corrected scan, or the very same one if there is nothing to undo."""
    if not (correction and correction.resamples and isinstance(source, DWI)):
        return source
    return corrected_scan(source, correction, runner)

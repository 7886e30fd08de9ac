"""The steps that find the head's motion, and undo it together with the distortion."""

from dataclasses import replace

from ...core.correction.motion import estimate_motion
from ...core.correction.regions import followed
from ...core.correction.resampling import corrected_scan, usable_image
from ...core.threads import Runner
from ...model.geometry.grid import Volume
from ...model.geometry.region import Region
from ...model.scans.correction import Correction, DistortionEstimate, Motion
from ...model.scans.dwi import DWI
from .step import Source, step


@step(makes="correcting")
def decide_on_correction(corrects: bool, correct: str) -> bool:
    """Return whether the job is one that corrects its scan, and the settings let it."""
    return corrects and correct != "none"


@step(makes="unaligned")
def offer_to_correction(source: Source, correcting: bool) -> Source | None:
    """Return the scan if its motion is to be corrected."""
    return source if correcting else None


@step(makes="motion")
def find_motion(unaligned: Source | None, runner: Runner) -> Motion | None:
    """Return where each volume shows the head, or None if that is not asked for or cannot be told."""
    return estimate_motion(unaligned, runner) if isinstance(unaligned, DWI) else None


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
    baseline = usable_image(source, int(source.is_baseline.argmax()))
    return replace(correction, before=Volume(baseline, source.grid))


@step(makes="resampling")
def keep_if_resampling(correction: Correction | None) -> Correction | None:
    """Return the correction if it changes the scan. If not, later steps give what they give without it."""
    return correction if correction and correction.resamples else None


@step(makes="source")
def resample(source: Source, resampling: Correction | None, runner: Runner) -> Source:
    """Return the corrected scan, or the very same one if there is nothing to undo."""
    return corrected_scan(source, resampling, runner) if resampling and isinstance(source, DWI) else source


@step(makes="unaligned")
def offer_to_check(source: Source, resampling: Correction | None) -> Source | None:
    """Return the scan if it is as it came. A correction knows itself what motion it has left."""
    return None if resampling else source


@step(makes="mask")
def follow_with_mask(mask: Region | None, resampling: Correction | None) -> Region | None:
    """Return the user's mask, moved with the tissue on which it was drawn."""
    return mask and followed(mask, resampling.distortion if resampling else None)

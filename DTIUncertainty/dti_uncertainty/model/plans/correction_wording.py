"""The correction of a scan in words, and what a plan does and does not allow for."""

from typing import TYPE_CHECKING

from ..scans.correction import Correction
from .wording import LIMITS, UNALLOWED, counted, listed

if TYPE_CHECKING:
    from .results import Plan


def correction_sentences(correction: Correction | None) -> list[str]:
    """Return what was done about motion, dropped slices and distortion."""
    if correction is None:
        return ["The scan was taken as it came."]
    motion, distortion = correction.motion, correction.distortion
    if motion is None:
        sentences = ["The scan shows too little of a head's outline to tell motion."]
    elif motion.applied and motion.turn_degrees.any():
        sentences = [
            f"Motion and eddy currents of up to {motion.shift_mm.max():.1f} mm and "
            f"{motion.turn_degrees.max():.1f}° were corrected, to about {motion.remaining_mm:.1f} mm."
        ]
    elif motion.warnings:
        sentences = ["The correction of motion failed, and was dropped."]
    else:
        sentences = ["No motion was found that is large and sure enough to correct."]
    if correction.dropouts:
        sentences.append(f"The correction left out {counted(len(correction.dropouts), 'dropped slice')}.")
    if distortion is None:
        return [*sentences, "Distortion was not corrected."]
    source = {"reverse": "a reversed scan", "anatomy": "the anatomy"}[distortion.source]
    sentences.append(f"Distortion was corrected from {source}.")
    if correction.shift_at_tumor_mm is not None:
        sentences.append(
            f"It had shifted the scan at the tumor by up to {correction.shift_at_tumor_mm:.1f} mm."
        )
    return sentences


def allowed_for(plan: "Plan") -> dict[str, bool]:
    """Return, for each source of error that no bootstrap sees, whether the plan has allowed for it."""
    motion = plan.correction.motion if plan.correction else None
    return {
        "motion": bool(motion and not motion.warnings),
        "distortion": bool(plan.correction and plan.correction.distortion),
        "registration error": bool(plan.alignment and plan.alignment.offset_mm is not None),
        "brain shift": False,
    }


def unallowed_sentence(plan: "Plan") -> str:
    """Return which of motion, distortion, registration error and brain shift the plan does not allow for."""
    names = [name for name, is_allowed_for in allowed_for(plan).items() if not is_allowed_for]
    return f"This result does not allow for {listed(names)}."


def limits_of(plan: "Plan") -> tuple[str, ...]:
    """Return ``LIMITS``, saying which sources of error this plan has allowed for, and which not."""
    allowed, text = allowed_for(plan), unallowed_sentence(plan)
    if plan.remaining_error_mm:
        text += (
            f" The lower bound allows {plan.remaining_error_mm:.1f} mm for what remains of "
            f"{listed([name for name in allowed if allowed[name]] or ['motion'])} beside the tumor."
        )
    if plan.settings.allowance:
        text += f" The further allowance of {plan.settings.allowance:g} mm is the user's own figure."
    return tuple(text if limit == UNALLOWED else limit for limit in LIMITS)

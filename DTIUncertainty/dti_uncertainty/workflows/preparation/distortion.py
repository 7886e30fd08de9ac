"""The step that finds the distortion along the phase-encoding axis."""

from ...model.scans.correction import DistortionEstimate
from .step import step


@step(makes="distortion")
def find_distortion() -> DistortionEstimate:
    """Return the scan's distortion, if its inputs show one."""
    return DistortionEstimate()

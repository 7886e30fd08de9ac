"""The field of the scan as it was measured."""

from ...model.errors import InputError
from .methods import Field, Inputs
from .methods.csd import PeakField
from .methods.wild_bootstrap import WildField
from .signal_field import SignalField


def deterministic_field(inputs: Inputs) -> Field:
    """Return the scan's directions without resampling: its peaks, or its tensors by the stepping method."""
    settings = inputs.settings
    if settings.tracking_method.follows_peaks:
        return PeakField(inputs)
    if settings.interpolation == "tensors":
        return WildField(inputs.fit, settings)
    if inputs.dwi is None:
        raise InputError(
            "A tensor volume holds no signal to interpolate. Use --interpolation tensors, or give the "
            "diffusion-weighted scan."
        )
    if settings.stepping_method.steps_by_voxel:
        raise InputError(
            f"The method {settings.direction_rule} uses each voxel's own tensor, so it cannot interpolate "
            "the signal. Use --interpolation tensors, or the method deterministic."
        )
    return SignalField(inputs.dwi, inputs.fit, settings)

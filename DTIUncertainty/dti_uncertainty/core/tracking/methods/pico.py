"""PICo (Parker, Haroon and Wheeler-Kingshott 2003). It needs a plain fit, and the signal for its noise."""

from ..bingham import Shapes
from ..bingham_source import Bingham, BinghamField
from ..dispersion import noise_concentrations
from ..measured import scan_with_noise
from . import Inputs


def field(inputs: Inputs) -> BinghamField:
    """Each step scatters about the main axis as far as noise scatters that of a tensor of this shape."""
    dwi, shapes = scan_with_noise(inputs, "PICo"), Shapes.of(inputs.fit.tensors)
    return BinghamField(inputs, Bingham(shapes.matrices(noise_concentrations(inputs, dwi, shapes)), 0.0))

"""The field of the scan as it was measured."""

from .methods import Field, Inputs
from .methods.wild_bootstrap import WildField


def deterministic_field(inputs: Inputs) -> Field:
    """It follows ``inputs.settings.direction_rule``, and is never resampled."""
    return WildField(inputs.fit, inputs.settings)

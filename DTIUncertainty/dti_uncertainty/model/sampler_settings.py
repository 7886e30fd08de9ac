"""The methods that draw a direction at each step: their part of ``Settings``."""

from dataclasses import dataclass

from .declared import Declared


@dataclass(frozen=True, kw_only=True)
class SamplerSettings(Declared):
    """The methods that draw a direction at each step."""

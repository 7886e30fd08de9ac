"""The methods that resample the scan: their part of ``Settings``."""

from dataclasses import dataclass

from .declared import Declared


@dataclass(frozen=True, kw_only=True)
class NoiseSettings(Declared):
    """The methods that resample the scan."""

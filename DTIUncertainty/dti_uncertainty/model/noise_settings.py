"""The methods that resample the scan: their part of ``Settings``."""

from dataclasses import dataclass

from .declared import Declared, setting


@dataclass(frozen=True, kw_only=True)
class NoiseSettings(Declared):
    """The methods that resample the scan."""

    # fmt: off
    noise_level: float = setting(
        0.0, "variational-noise", "Noise level", "--noise-level",
        "Standard deviation of the added noise, in the scan's own intensity units. 0 estimates the scan's.",
        low=0, high=1e12)
    # fmt: on

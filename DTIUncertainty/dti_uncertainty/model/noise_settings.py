"""The methods that resample the scan: their part of ``Settings``."""

from dataclasses import dataclass

from .declared import Declared, setting


@dataclass(frozen=True, kw_only=True)
class NoiseSettings(Declared):
    """The methods that resample the scan."""

    # fmt: off
    noise_level: float = setting(
        0.0, "variational-noise", "Noise level", "--noise-level",
        "Standard deviation of the added noise, as a share of the mask's median baseline signal: 100 / SNR. "
        "0 estimates it from the scan.", unit="%", low=0, high=100)
    # fmt: on

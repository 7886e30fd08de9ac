"""Variational noise: each realization adds new noise to the signal."""

from dataclasses import dataclass

from ..declared import Declared, setting
from .record import Method

METHOD = Method(
    "variational-noise", "variational noise", needs_signal=True, has_realizations=True, resamples_tensors=True
)


@dataclass(frozen=True, kw_only=True)
class NoiseSettings(Declared):
    """The settings that only this method uses."""

    # fmt: off
    noise_level: float = setting(
        0.0, METHOD.name, "Noise level", "--noise-level",
        "Standard deviation of the added noise, as a share of the mask's median baseline signal: 100 / SNR. "
        "0 estimates it from the scan.", unit="%", low=0, high=100)
    # fmt: on

"""Variational noise. It needs neither residuals nor repeats, so six directions are enough."""

import numpy as np
from scipy import special

from ...diffusion.linearized import linearize
from ...diffusion.noise import estimate_noise
from ..tensor_field import TensorField
from ..variational_source import QUANTILES, ComplexNoise, fill_variational, track_variational
from . import Inputs

_FAINTEST = 1e-6  # of the noise level: keeps the square of their ratio finite


class VariationalField(TensorField):
    """Tensors with noise added. Its ``level`` is a share of the mask's median baseline signal."""

    follow, fill = staticmethod(track_variational), staticmethod(fill_variational)

    def __init__(self, inputs: Inputs) -> None:
        dwi, fit, settings = inputs.measured("Variational noise"), inputs.fit, inputs.settings
        super().__init__(fit, settings)
        linear = linearize(dwi, fit, settings.fit_method, inputs.runner)
        self.level = settings.noise_level / 100 or estimate_noise(dwi, fit, linear)
        self._noise = ComplexNoise(
            1 / np.maximum(linear.signal / np.float32(self.level), np.float32(_FAINTEST)),
            linear.weights,
            linear.inverses,
            fit.scheme.design.astype(np.float32),
            special.ndtri((np.arange(QUANTILES) + 0.5) / QUANTILES).astype(np.float32),
        )

    def noise(self) -> ComplexNoise:
        return self._noise


def field(inputs: Inputs) -> VariationalField:
    """Return the field whose realizations add complex Gaussian noise to the signal."""
    return VariationalField(inputs)

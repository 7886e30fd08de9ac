"""The wild bootstrap. Without a realization, its field is that of the fitted scan."""

import numpy as np

from ..tensor_field import TensorField
from ..tensor_source import TensorSource
from ..wild_source import Residuals, fill_wild, track_wild
from . import Inputs


class WildField(TensorField):
    """The fitted tensors and, if the fit kept its residuals, their wild-bootstrap realizations."""

    follow, fill = staticmethod(track_wild), staticmethod(fill_wild)

    def noise(self) -> Residuals:
        fit = self._fit
        return Residuals(fit.residuals, fit.inverses, fit.scheme.design.astype(np.float32))

    def resampled(self, source: TensorSource, realization: int) -> TensorSource:
        if len(self._fit.residuals) == 0:
            raise ValueError("The bootstrap needs a fit that kept its residuals.")
        return super().resampled(source, realization)


def field(inputs: Inputs) -> WildField:
    """Return the field whose realizations give the fit's residuals random signs."""
    return WildField(inputs.fit, inputs.settings)

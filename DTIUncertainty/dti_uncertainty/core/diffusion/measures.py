"""Scalar and colour maps of the fitted tensors."""

import numpy as np

from ...model.geometry.grid import Volume
from ..threads import Runner, chunks
from .eigen import decompose
from .fit import TensorFit

MM2_PER_S = 1e-3  # the unit of TensorFit.tensors

MAPS = {
    "fa": "fractional anisotropy",
    "md": "mean diffusivity, mm²/s",
    "ad": "axial diffusivity, mm²/s",
    "rd": "radial diffusivity, mm²/s",
    "cl": "Westin's linear measure, (λ1 - λ2) / trace",
    "cp": "Westin's planar measure, 2 (λ2 - λ3) / trace",
    "cs": "Westin's spherical measure, 3 λ3 / trace",
    "v1": "main direction, unit vectors in RAS",
    "colour_fa": "FA times the main direction's size along R, A and S, 0 to 255",
}


class TensorMeasures:
    """The maps named in ``MAPS``. Negative eigenvalues, which only noise gives, count as 0."""

    def __init__(self, fit: TensorFit, runner: Runner) -> None:
        self._fit = fit
        values, vectors = np.empty((2, len(fit.tensors), 3))
        runner.each(
            "Computing maps",
            lambda part: decompose(fit.tensors[part].astype(np.float64), values[part], vectors[part]),
            chunks(len(values), 32768),
        )
        self._eigenvalues, self._directions = np.maximum(values, 0), vectors

    def volume(self, name: str) -> Volume:
        """One map on the scan's grid, 0 outside the mask."""
        values = self._values(name)
        return self._fit.volume(values if values.dtype == np.uint8 else values.astype(np.float32))

    def _values(self, name: str) -> np.ndarray:
        first, second, third = self._eigenvalues.T
        trace = first + second + third
        match name:
            case "fa":
                spread = (first - second) ** 2 + (second - third) ** 2 + (first - third) ** 2
                return np.sqrt(_ratio(spread / 2, first**2 + second**2 + third**2))
            case "md":
                return trace / 3 * MM2_PER_S
            case "ad":
                return first * MM2_PER_S
            case "rd":
                return (second + third) / 2 * MM2_PER_S
            case "cl":
                return _ratio(first - second, trace)
            case "cp":
                return _ratio(2 * (second - third), trace)
            case "cs":
                return _ratio(3 * third, trace)
            case "v1":
                return self._directions * (trace > 0)[:, None]
            case "colour_fa":
                return np.rint(255 * np.abs(self._directions) * self._values("fa")[:, None]).astype(np.uint8)
        raise KeyError(name)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.clip(np.divide(above, below, out=np.zeros_like(above), where=below > 0), 0, 1)

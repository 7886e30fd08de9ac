"""Further maps of the tensors' shape: three anisotropies, their direction colouring, and the shape colour."""

from functools import cached_property

import numpy as np

from ...model.styles.maps import ANISOTROPIES, COLOURED, SHAPE
from .eigen import decompose
from .measures import MAPS, TensorMeasures

SHAPE_MAPS = (
    *("ra", "principal", "planar", SHAPE),
    *(COLOURED + name for name in ANISOTROPIES if COLOURED + name not in MAPS),
)

_FULL_COLOUR = 1.5  # in 10⁻³ mm²/s: the shape colour's component that is drawn as 255
_ACROSS_THE_PLANE = ("planar", "cp")  # a planar tensor has no main direction, but it has a normal


class ShapeMeasures(TensorMeasures):
    """The maps of ``TensorMeasures``, and those named in ``SHAPE_MAPS``."""

    def _values(self, name: str) -> np.ndarray:
        if name not in SHAPE_MAPS:
            return super()._values(name)
        first, second, third = self._eigenvalues.T
        match name:
            case "ra":
                mean = self._eigenvalues.mean(axis=1)
                return np.asarray(self._eigenvalues.std(axis=1) / np.where(mean > 0, mean, 1))
            case "principal":
                return _contrast(first, second)
            case "planar":
                return (1 - _contrast(first, second)) * _contrast(second, third)
            case "shape":
                shares = [self._values("cl") ** 0.5, self._values("cp"), self._values("cs") ** 2.5]
                colours = first[:, None] * np.column_stack(shares) / _FULL_COLOUR
                return _bytes(colours / np.maximum(colours.max(axis=1, keepdims=True), 1))
        weight = name.removeprefix(COLOURED)
        axes = self._normals if weight in _ACROSS_THE_PLANE else self._directions
        return _bytes(np.abs(axes) * self._values(weight)[:, None] / (np.sqrt(2) if weight == "ra" else 1))

    @cached_property
    def _normals(self) -> np.ndarray:
        """The third eigenvectors, which are the first of trace · I - D."""
        tensors = -self._fit.tensors.astype(np.float64)
        tensors[:, [0, 3, 5]] -= tensors[:, [0, 3, 5]].sum(axis=1, keepdims=True)
        values, vectors = np.empty((2, len(tensors), 3))
        decompose(tensors, values, vectors)
        return vectors


def _contrast(larger: np.ndarray, smaller: np.ndarray) -> np.ndarray:
    squares = larger**2 + smaller**2
    return np.asarray(((larger - smaller) ** 2 / np.where(squares > 0, squares, 1)) ** 0.4)


def _bytes(shares: np.ndarray) -> np.ndarray:
    return np.asarray(np.rint(255 * np.minimum(shares, 1)), np.uint8)

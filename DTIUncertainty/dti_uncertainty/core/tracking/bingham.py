"""Bingham densities on a tensor's axes: exp(-k2 (t·e2)² - k3 (t·e3)²), with (n, 2) concentrations k2, k3."""

from dataclasses import dataclass

import numpy as np
from scipy.special import i0e, i1e

from ..diffusion.eigen import decompose

_NODES, _WEIGHTS = (values[12:] for values in np.polynomial.legendre.leggauss(24))
_HIGHEST = 1e6  # a spread of 0.04 degrees
_FIRST, _SECOND = np.triu_indices(3)


@dataclass(frozen=True, eq=False)
class Shapes:
    """(n, 6) tensors with their (n, 3) descending eigenvalues and main eigenvectors."""

    tensors: np.ndarray
    eigenvalues: np.ndarray
    axes: np.ndarray

    @classmethod
    def of(cls, tensors: np.ndarray) -> "Shapes":
        """Return the shapes of (n, 6) tensors whose components are xx, xy, xz, yy, yz, zz."""
        shapes = cls(tensors.astype(np.float64), np.empty((len(tensors), 3)), np.empty((len(tensors), 3)))
        decompose(shapes.tensors, shapes.eigenvalues, shapes.axes)
        return shapes

    @property
    def linearity(self) -> np.ndarray:
        """(λ1 - λ2) / trace. Here and in ``roundness``, a negative eigenvalue counts as all but zero."""
        values = np.maximum(self.eigenvalues, 1e-9)
        return np.asarray((values[:, 0] - values[:, 1]) / values.sum(axis=1))

    @property
    def roundness(self) -> np.ndarray:
        """λ3 / λ2."""
        values = np.maximum(self.eigenvalues, 1e-9)
        return np.asarray(values[:, 2] / values[:, 1])

    def matrices(self, concentrations: np.ndarray) -> np.ndarray:
        """(n, 6) k2 e2 e2ᵀ + k3 e3 e3ᵀ. Where λ2 = λ3, both axes get the mean of the two."""
        (first, second, third), (k2, k3) = self.eigenvalues.T[..., None], concentrations.T[..., None]
        along = self.axes[:, _FIRST] * self.axes[:, _SECOND]
        across = (_FIRST == _SECOND) - along
        difference = self.tensors - first * along - (second + third) / 2 * across
        gap = np.where(second - third > 1e-4, second - third, np.inf)
        return np.asarray((k2 + k3) / 2 * across + (k2 - k3) / gap * difference)


def _rings(concentrations: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Quadrature along the tighter axis: heights², weights, and the Bessel argument of each ring."""
    low, high = np.sort(concentrations).T[..., None]
    reach = 4.5 / np.sqrt(np.maximum(high, 4.5**2))
    heights = (reach * _NODES) ** 2
    return heights, 4 * np.pi * reach * _WEIGHTS * np.exp(-high * heights), low * (1 - heights) / 2


def log_normalizers(concentrations: np.ndarray) -> np.ndarray:
    """The log of each density's integral over the sphere."""
    _, weights, argument = _rings(concentrations)
    return np.asarray(np.log(np.sum(weights * i0e(argument), axis=1)))


def _moments(concentrations: np.ndarray) -> np.ndarray:
    heights, weights, argument = _rings(concentrations)
    mass = weights * i0e(argument)
    loose = (mass - weights * i1e(argument)) * (1 - heights) / 2
    both = np.column_stack([loose.sum(axis=1), (mass * heights).sum(axis=1)]) / mass.sum(axis=1)[:, None]
    return np.where(concentrations[:, :1] <= concentrations[:, 1:], both, both[:, ::-1])


def fitted_concentrations(moments: np.ndarray) -> np.ndarray:
    """The maximum-likelihood fit to directions with these (n, 2) means of (t·e2)² and (t·e3)²."""
    moments = np.maximum(moments, 0.5 / _HIGHEST)
    concentrations = 0.5 / moments
    for _ in range(100):
        concentrations *= _moments(concentrations) / moments
    return np.asarray(concentrations)

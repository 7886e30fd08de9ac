"""Bayesian tracking (Friman, Farnebäck and Westin 2006). It reads the signal, and needs only a plain fit."""

import numpy as np

from ....model.analysis.sensitivity import min_cosine
from ....model.scans.dwi import quadratic_terms
from ...diffusion.harmonics import hemisphere
from ..bingham import Shapes
from ..drawing_source import DrawingField
from ..measured import noise_variances, relative_logs, scan_with_noise
from ..posterior_source import AXES, Posterior, track_posterior
from . import Inputs

CACHE_ENTRIES = 2**24  # at most 64 MB per thread
_UNKNOWNS = 5  # S0, alpha, beta and the axis
_LEAST_VARIANCE = 1e-10


class BayesianField(DrawingField):
    """A voxel's likelihood is worked out when a fiber first needs it, and serves every realization."""

    follow = staticmethod(track_posterior)

    def __init__(self, inputs: Inputs) -> None:
        dwi, fit = scan_with_noise(inputs, "Bayesian tracking"), inputs.fit
        super().__init__(inputs)
        self._prior_power = inputs.settings.prior_power
        self._min_cosine = float(min_cosine(inputs.settings.max_angle, inputs.settings.step))
        self._terms = -fit.scheme.design[:, :6]
        self._b_values = self._terms[:, [0, 3, 5]].sum(axis=1)
        self._logs = np.zeros((len(fit.tensors), len(self._terms)), np.float32)
        self._models = np.zeros((len(fit.tensors), 3), np.float32)
        for rows, logs in relative_logs(dwi, fit):
            self._logs[rows], self._models[rows] = logs, self._constrained(Shapes.of(fit.tensors[rows]), logs)

    def _weighting(self, axes: np.ndarray) -> np.ndarray:
        """(volumes, axes) b (g·axis)²."""
        return np.asarray(self._terms @ (quadratic_terms(axes) / [1, 2, 2, 1, 2, 1]).T)

    def _constrained(self, shapes: Shapes, logs: np.ndarray) -> np.ndarray:
        """Alpha, beta and 1 / (2 s²) of the nearest tensors whose two minor eigenvalues are equal."""
        alpha = shapes.eigenvalues[:, 1:].mean(axis=1)
        beta = shapes.eigenvalues[:, 0] - alpha
        model = -np.outer(alpha, self._b_values) - (beta * self._weighting(shapes.axes)).T
        variances = np.maximum(noise_variances(logs, model, _UNKNOWNS), _LEAST_VARIANCE)
        return np.column_stack([alpha, beta, 0.5 / variances])

    def density(self) -> Posterior:
        axes = hemisphere(AXES)
        return Posterior(
            axes=axes.astype(np.float32),
            b_values=self._b_values.astype(np.float32),
            weighting=np.ascontiguousarray(self._weighting(axes), np.float32),
            logs=self._logs,
            models=self._models,
            prior_power=self._prior_power,
            min_cosine=self._min_cosine,
            entries=np.empty(CACHE_ENTRIES, np.uint32),
            spans=np.zeros((len(self._logs), 2), np.int32),
            used=np.zeros(1, np.int64),
            scratch=np.empty(AXES, np.float32),
        )


def field(inputs: Inputs) -> BayesianField:
    """Return the field that draws each step from the posterior of a voxel's direction."""
    return BayesianField(inputs)

"""How far each voxel's main direction and FA stray over the realizations of a resampling method."""

from typing import Any

import numpy as np

from ...model.tracking.settings import Settings
from ..diffusion.eigen import main_direction
from ..diffusion.fit import TensorFit
from ..jit import kernel
from ..random import RESAMPLING, draw, stream_key
from ..threads import Runner, chunks
from .repetition_source import Repeats
from .tensor_field import bordered_in_ras_order
from .tensor_source import perturb
from .variational_source import ComplexNoise
from .wild_source import Residuals

CONE_LEVEL = 0.95

_CHUNK_DRAWS = 200_000


@kernel
def _resample(
    noise: Any, fitted: np.ndarray, rows: np.ndarray, voxels: np.ndarray, keys: np.ndarray, out: np.ndarray
) -> None:
    """Fill (voxels, realizations, 6) with the tensors that the tracker would see."""
    for n in range(len(rows)):
        for r in range(len(keys)):
            for c in range(6):
                out[n, r, c] = fitted[rows[n], c]
            perturb(noise, rows[n], draw(keys[r], np.uint64(voxels[n])), out[n, r])


@kernel
def _compare(fitted: np.ndarray, drawn: np.ndarray, sines: np.ndarray, fa: np.ndarray) -> None:
    """Fill (voxels, realizations) with the sine of the angle to the fitted direction, and with FA."""
    for n in range(len(fitted)):
        f, t = fitted[n], drawn[n]
        a, b, c, _ = main_direction(f[0], f[1], f[2], f[3], f[4], f[5])
        for r in range(len(t)):
            x, y, z, fa[n, r] = main_direction(t[r, 0], t[r, 1], t[r, 2], t[r, 3], t[r, 4], t[r, 5])
            x, y, z = b * z - c * y, c * x - a * z, a * y - b * x
            sines[n, r] = np.sqrt(x * x + y * y + z * z)


def voxel_spread(
    fit: TensorFit, noise: Residuals | ComplexNoise | Repeats, settings: Settings, runner: Runner
) -> tuple[np.ndarray, np.ndarray]:
    """Per row of the fit: the cone about its main direction, in degrees, and the standard deviation of FA."""
    places = bordered_in_ras_order(fit.rows).data.ravel()
    voxels = np.flatnonzero(places >= 0)
    keys = np.array([stream_key(settings.random_seed, RESAMPLING, n) for n in range(settings.realizations)])
    cones, deviations = np.zeros((2, len(fit.tensors)), np.float32)

    def run(part: slice) -> None:
        rows = places[voxels[part]]
        drawn = np.empty((len(rows), len(keys), 6), np.float32)
        sines, fa = np.empty((2, len(rows), len(keys)), np.float32)
        _resample(noise, fit.tensors, rows, voxels[part], keys, drawn)
        _compare(fit.tensors[rows], drawn, sines, fa)
        # Weibull's positions: one more draw falls within the cone at the stated rate, however few there are.
        sine = np.quantile(sines, CONE_LEVEL, axis=1, method="weibull")
        cones[rows] = np.degrees(np.arcsin(np.minimum(sine, 1)))
        deviations[rows] = np.minimum(fa, 1).std(axis=1, ddof=1)

    runner.each("Mapping the uncertainty", run, chunks(len(voxels), max(1, _CHUNK_DRAWS // len(keys))))
    return cones, deviations

"""How far a scan's noise moves a profile's means, by the wild bootstrap. The fibers stay where they are.

Residuals are divided by sqrt(1 - leverage), which gives them the noise's variance. A volume that the fit must
pass through, as a lone baseline, leaves none: it takes the noise level of the voxel's other volumes.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ...model.analysis.profile import TENSOR_MEASURES
from ...model.geometry.grid import Grid, Volume
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ..diffusion.fit import TensorFit
from ..diffusion.measures import TensorMeasures
from ..threads import Runner, chunks
from .values import Sampler

_LEAST_FREEDOM = 0.1
_VALUES_AT_ONCE = 1_000_000


def half_widths(
    dwi: DWI, fit: TensorFit, sampler: Sampler, confidence: float, settings: Settings, runner: Runner
) -> dict[str, np.ndarray]:
    """Per tensor measure, half the confidence band's width at each plane."""
    # Voxels draw their signs in the order of their places, so the scan's storage order has no effect.
    order = np.lexsort(np.round(dwi.grid.to_ras(np.column_stack(sampler.voxels)), 2).T)
    weights, scheme, count = sampler.mean_weights().tocsc(), fit.scheme, settings.realizations

    def share_of_means(part: slice) -> np.ndarray:
        voxels = tuple(axis[order[part]] for axis in sampler.voxels)
        tensors = fit.tensors[fit.rows.data[voxels]]
        signal = dwi.signal[voxels][:, scheme.volumes].astype(np.float64)
        effects = _noise_effects(signal, tensors, scheme.design, settings.fit_method == "wls")
        random = np.random.default_rng([settings.random_seed, part.start])
        signs = 2 * random.integers(0, 2, (len(tensors), count, len(scheme.design)), np.int8) - 1
        measures = _measures(fit, tensors[:, None] + signs @ effects)
        return np.array([weights[:, order[part]] @ values for values in measures])

    parts = chunks(len(order), max(1, _VALUES_AT_ONCE // (count * len(scheme.design))))
    means = np.asarray(sum(runner.map("Resampling the scan", share_of_means, parts)))
    widths = special.stdtrit(count - 1, (1 + confidence) / 2) * means.std(axis=2, ddof=1)
    return dict(zip(TENSOR_MEASURES, widths, strict=True))


def _noise_effects(signal: np.ndarray, tensors: np.ndarray, design: np.ndarray, weighted: bool) -> np.ndarray:
    """(voxels, volumes, 6): what each volume's noise adds to the tensor, up to its sign."""
    usable = (signal > 0) & (signal < np.inf)
    logs = np.log(np.where(usable, signal, 1))
    predicted = np.exp(np.clip(tensors @ design[:, :6].T, -20, 20))
    roots = usable * (predicted if weighted else 1.0)
    solvers = np.linalg.pinv(roots[:, :, None] * design) * roots[:, None, :]
    freedom = 1 - np.einsum("va,nav->nv", design, solvers)
    residuals = logs - np.einsum("nav,nv->na", solvers, logs) @ design.T
    residuals /= np.sqrt(np.maximum(freedom, _LEAST_FREEDOM))
    free = usable & (freedom > _LEAST_FREEDOM)
    level = np.sqrt(np.sum(free * (predicted * residuals) ** 2, axis=1) / np.maximum(free.sum(axis=1), 1))
    noise = np.where(free, residuals, level[:, None] / predicted)
    return np.asarray(noise[:, :, None] * solvers[:, :6].transpose(0, 2, 1))


def _measures(fit: TensorFit, tensors: np.ndarray) -> list[np.ndarray]:
    """Each measure of (voxels, realizations, 6) tensors, computed as for the scan's own maps."""
    shape = (*tensors.shape[:2], 1)
    rows = Volume(np.arange(np.prod(shape)).reshape(shape), Grid(shape, np.eye(4)))
    measures = TensorMeasures(replace(fit, rows=rows, tensors=tensors.reshape(-1, 6)), Runner(1))
    return [measures.volume(name).data[..., 0] for name in TENSOR_MEASURES]

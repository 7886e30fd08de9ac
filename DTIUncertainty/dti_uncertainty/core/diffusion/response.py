"""The signal of a single fiber, estimated from the scan's most linear tensors."""

import numpy as np
from scipy import ndimage, special

from ...model.errors import InputError
from .eigen import decompose
from .fit import TensorFit
from .shell import Shell

_MOST_VOXELS, _FEWEST_VOXELS = 300, 10
_LEAST_LINEAR = 0.1  # FA 0.18
_LEAST_ACROSS = 0.05  # the smallest eigenvalue, as a share of the largest
_NEAR_BEST = 0.75  # keeps crossings and borders out, where a scan has few voxels of one fiber
_DARK = 0.4  # of the median signal: there, anisotropy is noise


def single_fiber_response(shell: Shell, fit: TensorFit, order: int) -> np.ndarray:
    """Per even degree, the weight of the Legendre polynomial in the cosine between gradient and fiber."""
    fitted = fit.rows.data >= 0
    voxels, depths = np.argwhere(fitted), ndimage.distance_transform_cdt(np.pad(fitted, 1), "taxicab")
    depths = depths[1:-1, 1:-1, 1:-1][fitted]
    values, axes = np.empty((2, len(voxels), 3))
    decompose(fit.tensors[fit.rows.data[fitted]].astype(np.float64), values, axes)
    largest, middle, smallest = values.T
    linear = (largest - middle) / np.maximum(np.abs(largest) + np.abs(middle) + np.abs(smallest), 1e-6)
    # Artifacts are more linear than any tract: at the brain's edge, and with next to no diffusion across.
    doubts = (depths < np.median(depths)).astype(int) + (smallest < _LEAST_ACROSS * largest)
    scores = linear * 0.5**doubts
    count = min(5 * _MOST_VOXELS, len(scores))
    best = np.flatnonzero(scores >= np.partition(scores, -count)[-count])
    best = best[np.argsort(-scores[best], kind="stable")[:count]]
    signal = shell.signal(voxels[best])
    typical = np.median(shell.signal(voxels[:: 1 + len(voxels) // 2000]).mean(axis=1))
    bright = signal.mean(axis=1) > _DARK * typical
    best, signal = best[bright][:_MOST_VOXELS], signal[bright][:_MOST_VOXELS]
    if len(best) == 0 or np.median(linear[best[:_FEWEST_VOXELS]]) < _LEAST_LINEAR:
        raise InputError(
            f"{shell.dwi.name} has too few voxels of one clear fiber direction to learn a fiber's signal "
            "from, which deconvolution needs. Use a mask that holds deep white matter, or the tensor."
        )
    chosen = scores[best] >= _NEAR_BEST * scores[best[:_FEWEST_VOXELS][-1]]
    signal, axes = signal[chosen], axes[best[chosen]]
    means = signal.mean(axis=1, keepdims=True)
    design = special.eval_legendre(np.arange(0, order + 1, 2), (axes @ shell.directions.T).reshape(-1, 1))
    return np.asarray(np.linalg.lstsq(design, (signal / means).ravel(), rcond=None)[0] * np.median(means))

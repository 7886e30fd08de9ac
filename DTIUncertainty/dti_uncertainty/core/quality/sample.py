"""The voxels that the checks look at. Their number is bounded, whatever the scan's size."""

import numpy as np

from ...model.scans.dwi import DWI
from ..diffusion.fit import TensorFit
from ..diffusion.mask import mean_image

_DRAWN = (5000, 30_000)
_RIM_MM = 5.0
_TISSUE_DRAWN = 60_000
_MOST_AVERAGED = 64  # volumes
_EVEN_MM = 5.0
_EVEN = 0.6  # the darkest place within that reach, over the brightest
_BRIGHT = 0.45  # that place, over the mask's upper quartile
_LEAST_EVEN = 0.1  # of the mask; with less it is no brain, and is used whole
_UNWEIGHTED = 1.8  # times the usual share of the signal that the weighting leaves: fat keeps nearly all


def sample_voxels(fit: TensorFit) -> np.ndarray:
    """(n, 3) fitted voxels in a random order that never changes.

    The mask's rim is left out, where a slight shift between volumes passes for anisotropy or lost signal.
    The ends of the grid are no rim, and a mask that is mostly rim is used whole.
    """
    fitted, grid = fit.rows.data >= 0, fit.rows.grid
    numbers = np.flatnonzero(fitted)
    count = min(len(numbers), int(np.clip(len(numbers) // 3, *_DRAWN)))
    drawn = np.random.default_rng(0).choice(numbers, count, replace=False)
    voxels = np.column_stack(np.unravel_index(drawn, grid.shape))
    steps = np.diag(np.maximum(np.rint(_RIM_MM / grid.spacing), 1).astype(int))
    deep = np.ones(count, bool)
    for step in (*steps, *-steps):
        deep &= fitted.ravel()[np.ravel_multi_index(tuple((voxels + step).T), grid.shape, mode="clip")]
    return voxels[deep] if deep.mean() > 0.3 else voxels


def tissue_voxels(dwi: DWI, fit: TensorFit, baseline: np.ndarray) -> np.ndarray:
    """(n, 3) fitted voxels of even tissue, in a random order that never changes.

    The neck and scalp are left out, and so are the edges of brain and fluid, where motion passes for
    anisotropy. The gradient directions play no part in the choice.
    """
    fitted, grid = fit.rows.data >= 0, fit.rows.grid
    volumes = fit.scheme.volumes[~fit.scheme.is_baseline]
    weighted = mean_image(dwi, volumes[:: -(-len(volumes) // _MOST_AVERAGED)])
    numbers = np.flatnonzero(fitted)
    drawn = np.random.default_rng(0).choice(numbers, min(len(numbers), _TISSUE_DRAWN), replace=False)
    voxels = np.column_stack(np.unravel_index(drawn, grid.shape))
    steps = np.diag(np.maximum(np.rint(_EVEN_MM / grid.spacing), 1).astype(int))
    places = np.clip(voxels + np.r_[[[0, 0, 0]], steps, -steps][:, None], 0, np.array(grid.shape) - 1)
    around = weighted[tuple(np.moveaxis(places, -1, 0))]
    darkest, kept_signal = around.min(axis=0), around[0] / np.maximum(baseline[tuple(voxels.T)], 1e-30)
    even = (darkest > _EVEN * around.max(axis=0)) & (darkest > _BRIGHT * np.quantile(around[0], 0.75))
    if even.mean() < _LEAST_EVEN:
        return voxels
    return np.asarray(voxels[even & (kept_signal < _UNWEIGHTED * np.median(kept_signal[even]))])

"""Each voxel's share of free water. It is an aid to tracking, never a measurement.

One shell does not determine the share, so the tissue's mean diffusivity is fixed at the scan's own typical
value. The share then follows from a voxel's mean diffusivity.
"""

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Volume
from .fit import TensorFit

_WATER_MD = 3.0
_USUAL_B = 1.0  # in 1000 s/mm², for tensors that came without their scan
_TISSUE_MD = (0.4, 1.0)
_SMOOTHING_MM = 1.07
_IDENTITY = np.array([1, 0, 0, 1, 0, 1], np.float32)


def free_water(fit: TensorFit) -> Volume:
    """Return the water's share of the baseline signal on the scan's grid, and 0 outside the mask."""
    weighted = fit.scheme.design[~fit.scheme.is_baseline, :6]
    b = -float(np.mean(weighted @ _IDENTITY)) if len(weighted) else _USUAL_B
    diffusivities = fit.tensors @ _IDENTITY / 3
    tissue_md = float(np.clip(np.percentile(diffusivities, 35), *_TISSUE_MD))
    tissue, water = np.exp(-b * tissue_md), np.exp(-b * _WATER_MD)
    fitted, grid = fit.mask.data.astype(np.float32), fit.rows.grid
    sums, weights = (
        ndimage.gaussian_filter(values, _SMOOTHING_MM / grid.spacing, truncate=2.5)
        for values in (fit.volume(np.exp(-b * diffusivities.clip(0))).data, fitted)
    )
    shares = np.clip((tissue - sums / np.maximum(weights, 1e-6)) / (tissue - water), 0, 1) * fitted
    return Volume(shares.astype(np.float32), grid)

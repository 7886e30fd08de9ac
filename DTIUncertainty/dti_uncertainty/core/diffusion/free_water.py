"""Free water beside a tumor, and tensors with it taken out. An aid to tracking, never a measurement.

One shell does not determine the water's share, so the tissue's mean diffusivity is fixed at the scan's own
typical value. The share then follows from a voxel's mean diffusivity, and tells how far the water has
diluted the anisotropy.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Volume
from .fit import TensorFit

_WATER_MD = 3.0
_USUAL_B = 1.0  # in 1000 s/mm², for tensors that came without their scan
_TISSUE_MD = (0.4, 1.0)
_FLUID = (0.85, 0.92)  # over this range of shares a voxel turns from wet tissue into plain fluid
_NOISY = (0.3, 0.7)  # and over this one from its own tensor to its neighbourhood's
_SMOOTHING_MM = 1.6
_IDENTITY = np.array([1, 0, 0, 1, 0, 1], np.float32)


@dataclass(frozen=True, eq=False)
class DryTensors:
    """A fit corrected for free water within the block of ``water``, the water's share of the baseline."""

    fit: TensorFit
    water: Volume


def remove_free_water(fit: TensorFit, bounds: tuple[np.ndarray, np.ndarray]) -> DryTensors:
    """Return the fit corrected within a RAS box. Where little tissue is left, neighbours are averaged."""
    rows = fit.rows.within(bounds)
    fitted, spacing = rows.data >= 0, rows.grid.spacing
    tensors = fit.tensors[rows.data] * fitted[..., None]
    weighted = fit.scheme.design[~fit.scheme.is_baseline, :6]
    b = -float(np.mean(weighted @ _IDENTITY)) if len(weighted) else _USUAL_B
    tissue_md = float(np.clip(np.percentile(fit.tensors @ _IDENTITY / 3, 35), *_TISSUE_MD))
    tissue, water = np.exp(-b * tissue_md), np.exp(-b * _WATER_MD)

    def average(values: np.ndarray, weights: np.ndarray, width_mm: float) -> np.ndarray:
        sums = ndimage.gaussian_filter(values * weights, width_mm / spacing, axes=(0, 1, 2), truncate=2.5)
        total = ndimage.gaussian_filter(weights, width_mm / spacing, axes=(0, 1, 2), truncate=2.5)
        return np.asarray(sums / np.maximum(total, 1e-6))

    md = (tensors @ _IDENTITY / 3)[..., None]
    present = fitted[..., None].astype(np.float32)
    left = average(np.exp(-b * md.clip(0, None)), present, _SMOOTHING_MM / 1.5)
    share = np.clip((tissue - left) / (tissue - water), 0, 1) * present
    dilution = (1 - share) * tissue / ((1 - share) * tissue + share * water)
    anisotropic = tensors - md * _IDENTITY
    anisotropic += _ramp(share, _NOISY) * (average(anisotropic, present, _SMOOTHING_MM) - anisotropic)
    corrected = anisotropic / np.maximum(dilution, 0.3) + np.where(share > 0, tissue_md, md) * _IDENTITY
    weight = _ramp(share, (0.05, 0.2)) * (1 - _ramp(share, _FLUID))
    changed = fit.tensors.copy()
    changed[rows.data[fitted]] = (tensors + weight * (corrected - tensors))[fitted]
    return DryTensors(replace(fit, tensors=changed), Volume(share[..., 0].astype(np.float32), rows.grid))


def _ramp(values: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return np.clip((values - ends[0]) / (ends[1] - ends[0]), 0, 1)

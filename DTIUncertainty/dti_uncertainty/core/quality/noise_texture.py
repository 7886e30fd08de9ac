"""The size and texture of the noise, in small blocks of tissue.

A scanner's noise is independent between slices and between volumes. Interpolation damps its finest ripple
in space, and denoising empties the weakest patterns across the volumes.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...model.scans.dwi import DWI
from ..diffusion.fit import TensorFit
from .orientation import anisotropy
from .residuals import Group, logarithm, residual_maker, values_at

_SIDE = 5
_BLOCKS = (24, 96)
_FEWEST_BLOCKS = 12
_FEWEST_VOLUMES = 12  # weighted ones; with fewer, the tissue's own patterns are among the weakest
_MOST_VOLUMES = 48
_BLANK = 0.2  # share of the brain that a volume lacks, beyond the others
_NOISELESS = 1000.0  # SNR
_FINEST = np.array([1, -4, 6, -4, 1], np.float32) / np.float32(np.sqrt(70))
_MIDDLE = np.array([1, 0, -2, 0, 1], np.float32) / np.float32(np.sqrt(6))

_DAMPED_ON_ALL_AXES = 0.78
_DAMPED_ON_TWO_AXES = 0.12  # Scanners' own filters and partial Fourier stay above this.
_EMPTIED = 0.45


@dataclass(frozen=True)
class NoiseTexture:
    """The SNR, and two measures of the noise's texture that are 1 if untouched; None where unknown."""

    snr: float | None = None
    fine_noise: tuple[float, ...] | None = None
    weakest_pattern: float | None = None

    @property
    def processing(self) -> str | None:
        """ "none", "denoised", "interpolated" or None. Upsampling mimics denoising, so it is tried first."""
        if self.fine_noise is None or self.weakest_pattern is None:
            return None
        _, middle, highest = sorted(self.fine_noise)
        if middle < _DAMPED_ON_TWO_AXES:
            return "interpolated"
        if self.weakest_pattern < _EMPTIED:
            return "denoised"
        return "interpolated" if highest < _DAMPED_ON_ALL_AXES else "none"


def noise_texture(dwi: DWI, fit: TensorFit, voxels: np.ndarray) -> NoiseTexture:
    """Return the noise's size and texture, measured at (n, 3) fitted voxels in random order."""
    present = fit.missing_shares < np.median(fit.missing_shares) + _BLANK  # a blank has no noise either
    group, blocks = Group(fit.scheme.volumes[present], fit.scheme.design[present]), _blocks(fit, voxels)
    is_baseline = fit.scheme.is_baseline[present]
    freedom = group.freedom
    places = blocks.reshape(-1, 3) if len(blocks) >= _FEWEST_BLOCKS else voxels[:4000]
    if freedom < 1 or not len(places) or not is_baseline.any():
        return NoiseTexture()
    values = values_at(dwi, places)[:, group.volumes]
    maker, logs = residual_maker(group.design), logarithm(values)
    predicted = np.exp(logs - logs @ maker.astype(np.float32))
    residuals = (values - predicted) @ np.linalg.eigh(maker)[1][:, -freedom:].astype(np.float32)

    fa = anisotropy(fit.tensors[fit.rows.data[tuple(places.T)]])
    signal = np.median(values[fa >= np.median(fa)][:, is_baseline])
    chi_square_median = (1 - 2 / (9 * freedom)) ** 3  # Wilson and Hilferty
    level = np.sqrt(np.median(np.mean(residuals**2, axis=1)) / chi_square_median)
    if not signal < _NOISELESS * level:
        return NoiseTexture()
    if len(blocks) < _FEWEST_BLOCKS or (~is_baseline).sum() < _FEWEST_VOLUMES:
        return NoiseTexture(float(signal / level))
    shape = len(blocks), _SIDE**3, -1
    weighted = values[:, ~is_baseline][:, :_MOST_VOLUMES].reshape(shape)
    weakest = _weakest(weighted) / _weakest_of_noise(weighted.shape[2])
    return NoiseTexture(
        float(signal / level), _fine_noise(residuals[:, :_MOST_VOLUMES].reshape(shape)), weakest
    )


def _blocks(fit: TensorFit, voxels: np.ndarray) -> np.ndarray:
    """(blocks, voxels, 3): cubes that lie wholly in the mask, and do not overlap."""
    wanted = int(np.clip(len(voxels) // 200, *_BLOCKS))
    corners = voxels[: 6 * wanted] // _SIDE * _SIDE
    corners = corners[(corners + _SIDE <= fit.rows.grid.shape).all(axis=1)]
    first = np.unique(np.ravel_multi_index(tuple(corners.T), fit.rows.grid.shape), return_index=True)[1]
    blocks = corners[np.sort(first), None] + np.argwhere(np.ones((_SIDE,) * 3))
    return np.asarray(blocks[(fit.rows.data[tuple(np.moveaxis(blocks, -1, 0))] >= 0).all(axis=1)][:wanted])


def _fine_noise(residuals: np.ndarray) -> tuple[float, ...]:
    """Along each axis, the power of the finest ripple over that of one twice as long: 1 for white noise.

    Only the weaker half of each block's patterns is used, since motion and misfit fill the stronger.
    """
    patterns = np.linalg.eigh(residuals.transpose(0, 2, 1) @ residuals)[1]
    weak = residuals @ patterns[..., : (residuals.shape[2] + 1) // 2]
    cubes = weak.reshape(len(weak), _SIDE, _SIDE, _SIDE, -1)
    ratios = []
    for axis in (1, 2, 3):
        fine, middle = (
            np.square(np.tensordot(k, cubes, (0, axis))).sum(axis=(1, 2, 3)) for k in (_FINEST, _MIDDLE)
        )
        ratios.append(float(np.median(fine / np.maximum(middle, 1e-30))))
    return tuple(ratios)


def _weakest(blocks: np.ndarray) -> float:
    """The power of a block's weakest principal component, over that of the one a third of the way up."""
    centred = blocks - blocks.mean(axis=1, keepdims=True, dtype=np.float64)
    powers = np.maximum(np.linalg.eigvalsh(centred.transpose(0, 2, 1) @ centred), 0)
    return float(np.median(powers[:, 0] / np.maximum(powers[:, powers.shape[1] // 3], 1e-30)))


@cache
def _weakest_of_noise(volumes: int) -> float:
    return _weakest(np.random.default_rng(0).standard_normal((48, _SIDE**3, volumes)))

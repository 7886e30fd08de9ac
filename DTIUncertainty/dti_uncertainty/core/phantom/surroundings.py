"""The tissue around the bundles. Arrays have one row per voxel of the scan, in C order."""

import numpy as np
from scipy import ndimage

from ...model.errors import InputError
from ...model.geometry.grid import Grid, Volume
from ...model.scans.phantom import SCALP, Surroundings, Tissue
from .sampling import ramp, voxel_samples
from .tube import lengths, unit

HEAD_BOUNDS = np.array([(-76.0, -94.0, -62.0), (76.0, 94.0, 72.0)])


def random_directions(grid: Grid, smoothness_mm: float, random: np.random.Generator) -> np.ndarray:
    """(voxels, 3) unit vectors that vary smoothly."""
    return unit(np.stack([_smooth_noise(grid, smoothness_mm, random) for _ in range(3)], axis=-1))


def tissue_shares(
    surroundings: Surroundings, grid: Grid, centres: np.ndarray, random: np.random.Generator
) -> list[tuple[Tissue, np.ndarray]]:
    """Each tissue that is present, with the share of each voxel that it fills."""
    if maps := surroundings.maps:
        shares = [_averaged(volume, grid, centres) for volume in vars(maps).values() if volume]
        total = np.sum(shares, axis=0)
        if not total.any():
            raise InputError("The tissue maps are empty where the scan lies. Check their coordinates.")
        shares = [share / np.maximum(total, 1) for share in shares]
    elif surroundings.head:
        shares = _head(grid, centres, random)
    else:
        return [(surroundings.white, np.ones(len(centres), np.float32))]
    return list(zip((surroundings.white, surroundings.grey, surroundings.fluid, SCALP), shares, strict=False))


def _smooth_noise(grid: Grid, sigma_mm: float, random: np.random.Generator) -> np.ndarray:
    values = ndimage.gaussian_filter(random.standard_normal(grid.shape, np.float32), sigma_mm / grid.spacing)
    return np.asarray(values.ravel() / np.sqrt(np.mean(values**2)))


def _averaged(volume: Volume, grid: Grid, centres: np.ndarray) -> np.ndarray:
    """A map's mean over each voxel of the scan."""
    data, offsets = np.clip(volume.data, 0, 1).astype(np.float32), voxel_samples(grid)[0]
    if volume.grid is grid:
        return np.asarray(data.ravel())
    indices = volume.grid.to_index(centres).T
    total = np.zeros(len(centres), np.float32)
    for offset in offsets @ volume.grid.inverse[:3, :3].T:
        total += ndimage.map_coordinates(data, indices + offset[:, None], order=0, mode="grid-constant")
    return total / len(offsets)


def _head(grid: Grid, centres: np.ndarray, random: np.random.Generator) -> list[np.ndarray]:
    """White matter under an uneven cortex, with ventricles, a fissure and a rim of fluid."""
    width = float(grid.spacing.mean())
    depth = 66 * (1 - lengths((centres - (0, 0, 3)) / (70, 88, 63)))
    mirrored = np.column_stack([np.abs(centres[:, 0]), centres[:, 1:]])
    ventricles = 5 * (1 - lengths((mirrored - (7, 4, 13)) / (4.5, 26, 7)))
    fissure = np.minimum(1 - mirrored[:, 0], np.hypot(centres[:, 1] / 1.6, centres[:, 2]) - 28)
    cortex = ramp(np.minimum(11 + 3 * _smooth_noise(grid, 4, random), 17) - depth, width)
    fluid, head = ramp(np.max([ventricles, fissure, 2.5 - depth], axis=0), width), ramp(depth, width)
    return [head * (1 - fluid) * (1 - cortex), head * (1 - fluid) * cortex, head * fluid]

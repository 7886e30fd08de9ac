"""The two channels that are matched, anisotropy and tissue, of the template and of a scan.

Both are about 0 in air and fluid. Anisotropy is about 1 in white matter, and tissue is 1 in the brain.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...model.geometry.grid import Grid, Volume
from ...model.geometry.surface import Tumor
from ..diffusion.fit import TensorFit
from ..diffusion.mask import bright_core
from .icbm import load_template
from .kernels import read_points

TUMOR_MARGIN_MM = 12.0
_EDEMA_REACH_MM = 35.0
_MOST_BRAIN_ML = 2000.0
_GREY_ANISOTROPY = 0.25


def frame_of(grid: Grid) -> np.ndarray:
    """Return an RAS-aligned grid of cubic voxels, as the kernels take it."""
    return np.append(grid.affine[:3, 3], grid.affine[0, 0])


def read(volume: Volume, points: ArrayLike) -> np.ndarray:
    """Return the trilinear channels of a volume at (..., 3) points; its edge's beyond it."""
    index = volume.grid.to_index(points)
    values = np.empty((index.size // 3, volume.data.shape[3]))
    image = np.ascontiguousarray(volume.data, np.float32)
    read_points(image, np.array([0.0, 0, 0, 1]), np.ascontiguousarray(index.reshape(-1, 3)), values)
    return values.reshape(*index.shape[:-1], volume.data.shape[3])


def blurred(volume: Volume, sigma_mm: float | np.ndarray) -> Volume:
    """Return each channel under a Gaussian, with zeros beyond the grid."""
    sigmas = sigma_mm / volume.grid.spacing
    data = ndimage.gaussian_filter(volume.data, sigmas, mode="constant", truncate=3, axes=(0, 1, 2))
    return Volume(data, volume.grid)


def halved(volume: Volume) -> Volume:
    """Return the means of blocks of eight voxels."""
    data = volume.data[tuple(slice(n - n % 2) for n in volume.grid.shape)]
    data = data[::2] + data[1::2]
    data = data[:, ::2] + data[:, 1::2]
    data = (data[:, :, ::2] + data[:, :, 1::2]) / 8
    doubling = np.diag([2.0, 2, 2, 1])
    doubling[:3, 3] = 0.5
    return Volume(data, Grid(data.shape[:3], volume.grid.affine @ doubling))


@functools.cache
def template_channels(sigma_mm: float = 0.0) -> Volume:
    """On a 2 mm grid, or on one of 4 mm when blurred by 3 mm or more."""
    if sigma_mm:
        return blurred(halved(template_channels()) if sigma_mm >= 3 else template_channels(), sigma_mm)
    grey, white = halved(load_template().grey), halved(load_template().white)
    data = np.stack([_GREY_ANISOTROPY * grey.data + white.data, grey.data + white.data], axis=-1)
    data = np.pad(data, ((0, 0), (0, 0), (6, 0), (0, 0)), mode="edge")  # the cord goes on
    return Volume(data, grey.grid.part((0, 0, -6), data.shape[:3]))


@dataclass(frozen=True, eq=False)
class Samples:
    """The scan's channels at some points, and how many ml of evidence each point stands for."""

    chosen: np.ndarray  # which voxels of the grid they are
    points: np.ndarray
    values: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, weighted: Volume, sigma_mm: float) -> "Samples":
        """From the two channels times their weight, and the weight. Air far from the brain is left out."""
        data = blurred(weighted, sigma_mm).data
        beside_brain = ndimage.maximum_filter(data[..., 1], 2 * round(8 / weighted.grid.spacing[0]) + 1) > 0.3
        chosen = beside_brain & (data[..., 2] > 0.5)
        rows = data[chosen].astype(float)
        weights = (2 * rows[:, 2] - 1) * weighted.grid.voxel_volume / 1000
        return cls(chosen, weighted.grid.to_ras(np.argwhere(chosen)), rows[:, :2] / rows[:, 2:], weights)


def scan_channels(fit: TensorFit, baseline: Volume, tumor: Tumor | None) -> tuple[Volume, Volume]:
    """Return the two channels times their weight, with the weight as a third; and the tight mask.

    The weight is 0 around the tumor, in its edema, and beyond the scan.
    """
    grid, tensors = fit.rows.grid, fit.tensors
    mean = (tensors[:, 0] + tensors[:, 3] + tensors[:, 5]) / 3
    squares = np.einsum("nc,nc,c->n", tensors, tensors, np.array([1, 2, 2, 1, 2, 1], np.float32))
    fa = fit.volume(np.sqrt(np.clip(1.5 - 4.5 * mean**2 / np.maximum(squares, 1e-20), 0, 1))).data
    diffusivity = fit.volume(mean).data
    brain = _tight_brain(fit, baseline, diffusivity)
    weighted = np.zeros((*grid.shape, 3), np.float32)
    if brain.any():
        diffusivity = diffusivity / max(np.percentile(diffusivity[brain], 35), 1e-6)
        fluid = np.clip(np.percentile(diffusivity[brain], 98), 2, 3)
        tissue = np.clip((fluid - diffusivity) / (fluid - 1.15), 0, 1) * brain
        # The brain's rim, and fat that the scan shifts into it, have a false anisotropy.
        believed = np.clip((diffusivity - 0.4) / 0.3, 0, 1) * tissue
        fa = np.where(ndimage.binary_erosion(brain, border_value=1), fa, np.minimum(fa, np.median(fa[brain])))
        grey, white = np.percentile(fa[brain], [25, 88])
        scaled = _GREY_ANISOTROPY + (1 - _GREY_ANISOTROPY) * (fa - grey) / max(white - grey, 0.05)
        weight = _scanned(brain)
        if not len(fit.scheme.volumes):  # tensors alone do not show where the cortex ends
            weight &= (
                brain | ~fit.mask.data | (blurred(Volume(brain.astype(np.float32), grid), 5).data < 0.05)
            )
        if tumor:
            distances = tumor_distances(tumor, grid)
            weight &= ~_lesion(distances, diffusivity * brain)
            brain |= (distances == 0) & fit.mask.data
        weighted[weight] = np.stack([np.clip(scaled, 0, 1.2) * believed, tissue, weight], axis=-1)[weight]
    sigmas = np.sqrt(np.maximum(2.5**2 - grid.spacing**2, 0)) / 2  # as if no voxel were under 2.5 mm
    padded = np.pad(blurred(Volume(weighted, grid), sigmas).data, ((1, 1), (1, 1), (1, 1), (0, 0)))
    return Volume(padded, grid.part((-1, -1, -1), padded.shape[:3])), Volume(brain, grid)


def tumor_distances(tumor: Tumor, grid: Grid) -> np.ndarray:
    """Return each voxel's distance from the tumor in mm; infinite beyond the edema's reach."""
    inner = tumor.occupancy.grid.to_ras(np.argwhere(tumor.occupancy.data >= 0.5))
    box = Grid.covering(inner.min(axis=0) - _EDEMA_REACH_MM, inner.max(axis=0) + _EDEMA_REACH_MM, 2.5)
    outside = np.ones(box.shape, bool)
    outside[tuple(np.rint(box.to_index(inner)).astype(int).T)] = False
    distances = ndimage.distance_transform_edt(outside, box.spacing).astype(np.float32)
    return np.asarray(
        ndimage.affine_transform(distances, box.inverse @ grid.affine, 0, grid.shape, order=1, cval=np.inf)
    )


def _tight_brain(fit: TensorFit, baseline: Volume, diffusivity: np.ndarray) -> np.ndarray:
    spacing, fitted = baseline.grid.spacing, fit.mask.data
    if len(fit.scheme.volumes):
        image = baseline.data * np.exp(-0.5 * np.clip(diffusivity, 0, 3)) * fitted
        return bright_core(ndimage.uniform_filter(image.astype(np.float32), 3), fitted, spacing)
    if fitted.sum() * baseline.grid.voxel_volume < 1000 * _MOST_BRAIN_ML and fitted.mean() < 0.5:
        return bright_core(np.ones_like(diffusivity), fitted, spacing)  # they were masked already
    # Tensors alone may cover scalp and air. The brain is where the diffusivity is most even.
    logs = np.log(np.maximum(diffusivity, 1e-3))
    unevenness = ndimage.uniform_filter(logs**2, 3) - ndimage.uniform_filter(logs, 3) ** 2
    even = fitted & (unevenness <= np.percentile(unevenness[fitted], 10))
    excess = logs - np.median(logs[even])
    tissue = ndimage.gaussian_filter(((excess > -0.15) & (excess < 0.3)).astype(np.float32), 3 / spacing)
    core = bright_core(np.ones_like(tissue), tissue > 0.55, spacing)
    return np.asarray(
        core | ((blurred(Volume(core.astype(np.float32), baseline.grid), 4).data > 0.3) & fitted)
    )


def _scanned(brain: np.ndarray) -> np.ndarray:
    """False in the slices beyond a flat cut through the brain: they are padding, not air."""
    scanned = np.ones_like(brain)
    for axis in range(3):
        areas = np.moveaxis(brain, axis, 0).sum(axis=(1, 2))
        first, last = np.flatnonzero(areas)[[0, -1]]
        if areas[first] > 0.3 * areas.max():
            np.moveaxis(scanned, axis, 0)[:first] = False
        if areas[last] > 0.3 * areas.max():
            np.moveaxis(scanned, axis, 0)[last + 1 :] = False
    return scanned


def _lesion(distances: np.ndarray, diffusivity: np.ndarray) -> np.ndarray:
    """Return the tumor, its margin, and what adjoins it and is thick and wetter than tissue but not fluid."""
    wet = (distances < _EDEMA_REACH_MM) & (diffusivity > 1.25) & (diffusivity < 2.6)
    margin = distances < TUMOR_MARGIN_MM
    edema = ndimage.binary_propagation(margin, mask=ndimage.binary_erosion(wet))
    return np.asarray(margin | ndimage.binary_dilation(edema & ~margin, iterations=2))

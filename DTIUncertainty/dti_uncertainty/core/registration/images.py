"""Images made ready for comparison, and rigid motions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...model.grid import Grid, Volume

_SHADING_MM, _SHADING_VOXEL_MM = 12.0, 8.0
_DARKEST_TISSUE = 0.3  # of the brightness nearby


def rigid_matrix(shift_mm: ArrayLike, turn_degrees: ArrayLike, centre: ArrayLike = (0, 0, 0)) -> np.ndarray:
    """The 4 x 4 matrix that turns by a rotation vector about ``centre``, and then shifts."""
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_rotvec(np.array(turn_degrees, float), degrees=True).as_matrix()
    matrix[:3, 3] = np.add(centre, shift_mm) - matrix[:3, :3] @ np.asarray(centre)
    return matrix


def angle_degrees(matrix: np.ndarray) -> float:
    """By how much a rigid matrix turns."""
    return float(np.degrees(Rotation.from_matrix(matrix[:3, :3]).magnitude()))


def moved(volume: Volume, matrix: np.ndarray) -> Volume:
    """The same voxels, where the matrix takes them."""
    return Volume(volume.data, Grid(volume.grid.shape, matrix @ volume.grid.affine))


def grey_levels(volume: Volume) -> Volume | None:
    """float32 from 0 to 1, with outliers clipped and non-numbers as 0. None if it has no contrast."""
    data = volume.data.astype(np.float32)
    finite = np.isfinite(data)
    values = data[finite]
    values = values[:: len(values) // 500_000 * 2 + 1]
    if not len(values) or values.min() == values.max():
        return None
    low = np.percentile(values, 0.5)
    if not (values > low).any():
        return None
    high = np.percentile(values[values > low], 99.8)
    data[~finite] = low
    return Volume((np.clip(data, low, high) - low) / (high - low), volume.grid)


def blurred(volume: Volume, resolution_mm: float) -> Volume:
    """As if scanned with voxels of this size, on a grid that is thinned out as far as that allows."""
    data, affine = volume.data, volume.grid.affine.copy()
    for axis, spacing in enumerate(volume.grid.spacing):
        if resolution_mm > 1.05 * spacing:
            sigma = 0.4 * np.sqrt((resolution_mm / spacing) ** 2 - 1)
            step = int(np.clip(0.76 * resolution_mm / spacing, 1, max(data.shape[axis] // 4, 1)))
            data = ndimage.gaussian_filter1d(data, sigma, axis, mode="nearest")
            data = data.take(np.arange(0, data.shape[axis], step), axis)
            affine[:3, axis] *= step
    return Volume(data, Grid(data.shape, affine))


def levelled(image: Volume, mask: Volume, sigma_mm: float) -> Volume:
    """Grey levels as multiples of the mask's mean nearby, which takes out a coil's uneven sensitivity."""
    weights, sigmas = resampled(mask, image.grid), sigma_mm / image.grid.spacing
    level = max(float((image.data * weights).sum() / max(weights.sum(), 1)), 1e-3)
    shares, sums = (ndimage.gaussian_filter(a, sigmas, truncate=3) for a in (weights, image.data * weights))
    means = (sums + 1e-3 * level) / (shares + 1e-3)
    return Volume(np.minimum(image.data / np.maximum(means, 0.1 * level), 3), image.grid)


def unshaded(image: Volume) -> Volume:
    """Grey levels in which tissue is about 1 all over the head, however unevenly the coil sees it.

    It needs no mask, so it serves before the two images are matched. Tissue is told from air twice, since
    what lies far from the coil looks like air at first.
    """
    rough = blurred(image, _SHADING_VOXEL_MM)
    sigmas = _SHADING_MM / rough.grid.spacing
    level = max(float(np.median(rough.data[rough.data >= rough.data.mean()])), 1e-3)
    shading = np.full_like(rough.data, level)
    for _ in range(2):
        tissue = (rough.data > _DARKEST_TISSUE * shading).astype(np.float32)
        shares, sums = (ndimage.gaussian_filter(a, sigmas, truncate=3) for a in (tissue, rough.data * tissue))
        shading = (sums + 1e-3 * level) / (shares + 1e-3)
    to_rough = rough.grid.inverse @ image.grid.affine
    shading = ndimage.affine_transform(
        shading, to_rough.diagonal()[:3], to_rough[:3, 3], image.grid.shape, order=1, mode="nearest"
    )
    return Volume(np.minimum(image.data / shading, 3), image.grid)


def resampled(volume: Volume, grid: Grid, order: int = 1, outside: float = 0.0) -> np.ndarray:
    """The float32 values at another grid's centres."""
    data, to_index = volume.data.astype(np.float32, copy=False), volume.grid.inverse @ grid.affine
    return np.asarray(
        ndimage.affine_transform(data, to_index, output_shape=grid.shape, order=order, cval=outside)
    )


def centre_of_mass(volume: Volume) -> np.ndarray:
    """In RAS."""
    return volume.grid.to_ras(ndimage.center_of_mass(volume.data))

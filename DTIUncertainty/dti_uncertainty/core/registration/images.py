"""Images made ready for comparison, and rigid motions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...model.geometry.grid import Grid, Volume

_SHADING_MM, _SHADING_VOXEL_MM = 12.0, 8.0
_MEANS_VOXEL_MM = 2.5  # smooth means need no finer grid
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
    steps = np.maximum(_MEANS_VOXEL_MM // image.grid.spacing, 1).astype(int)
    data = image.data[:: steps[0], :: steps[1], :: steps[2]]
    thinned = Volume(data, Grid(data.shape, image.grid.affine * [*steps, 1]))
    weights = resampled(mask, thinned.grid)
    level = max(float((data * weights).sum() / max(weights.sum(), 1)), 1e-3)
    means = np.maximum(_means_nearby(thinned, weights, sigma_mm, level), 0.1 * level)
    return _divided(image, Volume(means, thinned.grid))


def unshaded(image: Volume) -> Volume:
    """Grey levels in which tissue is about 1 all over the head, however unevenly the coil sees it.

    It needs no mask, so it serves before the two images are matched. Tissue is told from air twice, since
    what lies far from the coil looks like air at first.
    """
    rough = blurred(image, _SHADING_VOXEL_MM)
    level = max(float(np.median(rough.data[rough.data >= rough.data.mean()])), 1e-3)
    shading = np.full_like(rough.data, level)
    for _ in range(2):
        tissue = (rough.data > _DARKEST_TISSUE * shading).astype(np.float32)
        shading = _means_nearby(rough, tissue, _SHADING_MM, level)
    return _divided(image, Volume(shading, rough.grid))


def _means_nearby(image: Volume, weights: np.ndarray, sigma_mm: float, level: float) -> np.ndarray:
    """The weighted mean around each voxel, which fades to the level where nothing has weight."""
    sigmas = sigma_mm / image.grid.spacing
    shares, sums = (ndimage.gaussian_filter(a, sigmas, truncate=3) for a in (weights, image.data * weights))
    return np.asarray((sums + 1e-3 * level) / (shares + 1e-3))


def _divided(image: Volume, shading: Volume) -> Volume:
    """The image over a shading that lies on a thinned copy of its grid, and 3 at most."""
    steps = image.grid.spacing / shading.grid.spacing
    full = ndimage.affine_transform(shading.data, steps, 0, image.grid.shape, order=1, mode="nearest")
    return Volume(np.minimum(image.data / full, 3), image.grid)


def resampled(volume: Volume, grid: Grid, order: int = 1, outside: float = 0.0) -> np.ndarray:
    """The float32 values at another grid's centres."""
    data, to_index = volume.data.astype(np.float32, copy=False), volume.grid.inverse @ grid.affine
    return np.asarray(
        ndimage.affine_transform(data, to_index, output_shape=grid.shape, order=order, cval=outside)
    )


def centre_of_mass(volume: Volume) -> np.ndarray:
    """Return the RAS centre of the volume, weighted by its values."""
    return volume.grid.to_ras(ndimage.center_of_mass(volume.data))

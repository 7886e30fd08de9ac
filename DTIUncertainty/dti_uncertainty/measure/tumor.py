"""From a region to the tumor that distances are measured from."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from ..model.errors import InputError
from ..model.geometry.grid import Grid, Volume, check_voxel_size
from ..model.geometry.region import Region, Sphere, notices_of
from ..model.geometry.surface import Tumor
from .isosurface import iso_surface

_SPHERE_ERROR_MM = 0.02


def tumor_from_region(region: Region) -> Tumor:
    """Return the region as a tumor. A mask keeps its grid; a sphere's surface is true to 0.02 mm."""
    if isinstance(region, Sphere):
        return tumor_from_occupancy(_sphere_occupancy(region), region.name)
    check_voxel_size(region.volume.grid, f"The tumor '{region.name}'")
    tumor = tumor_from_occupancy(_mask_occupancy(region.volume), region.name)
    return replace(tumor, notices=notices_of(region))


def tumor_from_occupancy(volume: Volume, name: str) -> Tumor:
    """Return the tumor of a volume that holds each voxel's share of tumor, from 0 to 1."""
    if volume.data.ndim != 3:
        raise InputError(f"The tumor '{name}' is a {volume.data.ndim}D image. Give a 3D image.")
    shares = np.clip(np.nan_to_num(volume.data.astype(np.float32)), 0, 1)
    occupancy = Volume(shares, volume.grid).cropped(padding=1)
    surface = iso_surface(occupancy, 0.5)
    if not len(surface.triangles):
        raise InputError(f"The tumor '{name}' fills no voxel by half or more. Draw it, or choose another.")
    return Tumor(name, occupancy, surface)


def inside(tumor: Tumor, points: ArrayLike) -> np.ndarray:
    """Whether each (..., 3) RAS point has a trilinear occupancy of 0.5 or more."""
    grid = tumor.occupancy.grid
    index = grid.to_index(points)
    i, j, k = index.reshape(-1, 3).T
    within = (i > 0) & (j > 0) & (k > 0) & (i < grid.shape[0]) & (j < grid.shape[1]) & (k < grid.shape[2])
    within[within] = map_coordinates(tumor.occupancy.data, [i[within], j[within], k[within]], order=1) >= 0.5
    return np.asarray(within.reshape(index.shape[:-1]))


def _mask_occupancy(mask: Volume) -> Volume:
    """A lone voxel, such as a box ROI, is subdivided: its own iso-surface would cut off all its corners."""
    if mask.data.size > 1:
        return mask
    parts = np.clip(np.ceil(mask.grid.spacing / 0.5), 1, 128)
    scale = np.diag([*1 / parts, 1])
    scale[:3, 3] = 0.5 / parts - 0.5
    shape = tuple(parts.astype(int))
    return Volume(np.ones(shape, np.float32), Grid(shape, mask.grid.affine @ scale))


def _sphere_occupancy(sphere: Sphere) -> Volume:
    """A ramp four voxels wide. Chords and interpolation together cut spacing² / (2 radius) off the ball."""
    radius = sphere.radius_mm
    spacing = min(np.sqrt(2 * radius * _SPHERE_ERROR_MM), radius / 4)
    low, high = sphere.bounds()
    grid = Grid.covering(low - 2 * spacing, high + 2 * spacing, spacing)
    first = grid.affine[:3, 3] - sphere.centre
    x, y, z = np.ix_(*(start + spacing * np.arange(n) for start, n in zip(first, grid.shape, strict=True)))
    return Volume(0.5 + (radius - np.sqrt(x * x + y * y + z * z)) / (4 * spacing), grid)

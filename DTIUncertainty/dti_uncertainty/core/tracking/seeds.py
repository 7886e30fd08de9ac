"""Evenly spaced seeds in a region."""

import itertools

import numpy as np
from scipy import ndimage

from ...model.errors import InputError
from ...model.grid import Volume
from ...model.limits import MAX_SEEDS
from ...model.region import Mask, Region, Sphere


def even_seeds(region: Region, spacing_mm: float) -> np.ndarray:
    """(n, 3) float32 RAS points on a lattice. They do not depend on how the region's axes are stored.

    Each connected part of a mask gets its own lattice, centred on it and along the mask's axes, so that a
    part thinner than the spacing is still seeded.
    """
    if isinstance(region, Sphere):
        _check_count(region, 4 / 3 * np.pi * min(region.radius_mm / spacing_mm, 1e9) ** 3, spacing_mm)
        reach = int(region.radius_mm / spacing_mm + 1e-9)
        lattice = (np.indices((2 * reach + 1,) * 3).reshape(3, -1).T - reach) * spacing_mm + region.centre
        seeds = lattice[region.contains(lattice)]
    else:
        _check_count(
            region, region.volume.data.sum() * region.volume.grid.voxel_volume / spacing_mm**3, spacing_mm
        )
        seeds = np.concatenate([_seeds_in_part(part, spacing_mm) for part in _parts(region)])
        _check_count(region, len(seeds), spacing_mm)
    return np.ascontiguousarray(seeds[np.lexsort(np.round(seeds, 3).T[::-1])], dtype=np.float32)


def _check_count(region: Region, count: float, spacing_mm: float) -> None:
    if count > MAX_SEEDS:
        raise InputError(
            f"The seed region '{region.name}' would hold about {count:,.0f} seeds {spacing_mm:g} mm apart, "
            f"and the limit is {MAX_SEEDS:,}. Draw a smaller region, or raise the seed spacing."
        )


def _parts(region: Mask) -> list[Volume]:
    labels, _ = ndimage.label(region.volume.data, np.ones((3, 3, 3)))
    parts = []
    for label, box in enumerate(ndimage.find_objects(labels), start=1):
        data = labels[box] == label
        parts.append(Volume(data, region.volume.grid.part([side.start for side in box], data.shape)))
    return parts


def _seeds_in_part(part: Volume, spacing_mm: float) -> np.ndarray:
    axes = []
    for size, stride in zip(part.grid.shape, spacing_mm / part.grid.spacing, strict=True):
        count = max(1, int(size / stride + 0.499))
        axes.append((size - 1) / 2 + (np.arange(count) - (count - 1) / 2) * stride)
    # A point on the face between two voxels belongs to both, whichever way the axis runs.
    sides = [
        {tuple(np.clip(np.floor(axis + 0.5 + nudge), 0, size - 1).astype(int)) for nudge in (-1e-4, 1e-4)}
        for axis, size in zip(axes, part.grid.shape, strict=True)
    ]
    found = []
    for layer, position in enumerate(axes[0]):
        inside = np.zeros((len(axes[1]), len(axes[2])), bool)
        for i, j, k in itertools.product(*sides):
            inside |= part.data[i[layer]][np.ix_(j, k)]
        rows, columns = np.nonzero(inside)
        found.append(np.column_stack([np.full(len(rows), position), axes[1][rows], axes[2][columns]]))
    indices = np.concatenate(found)
    if len(indices) == 0:
        voxels = np.argwhere(part.data)
        indices = voxels[[np.argmin(np.linalg.norm(voxels - voxels.mean(axis=0), axis=1))]]
    return part.grid.to_ras(indices)

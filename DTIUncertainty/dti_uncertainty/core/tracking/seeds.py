"""Seeds in a region, evenly spaced or at random."""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.geometry.region import Mask, Region, Sphere, parts_of
from ...model.limits import MAX_SEEDS
from ..random import SEEDS, stream_key


def even_seeds(region: Region, spacing_mm: float) -> np.ndarray:
    """(n, 3) float32 RAS points on a lattice. They do not depend on how the region's axes are stored.

    Each connected part of a mask gets its own lattice, centred on it and along the mask's axes, so that a
    part thinner than the spacing is still seeded.
    """
    return _in_each_part(region, spacing_mm, lambda part: _lattice(part, spacing_mm))


def random_seeds(region: Region, spacing_mm: float, random_seed: int) -> np.ndarray:
    """(n, 3) float32 RAS points, uniformly distributed, one per cube of the spacing and at least one."""
    generator = np.random.default_rng(int(stream_key(random_seed, SEEDS, 0)))
    return _in_each_part(region, spacing_mm, lambda part: _scattered(part, spacing_mm, generator))


def _in_each_part(
    region: Region, spacing_mm: float, place: Callable[[Sphere | Mask], np.ndarray]
) -> np.ndarray:
    """Return the sorted seeds that ``place`` puts in each part. An overlap is seeded only once."""
    parts, placed = parts_of(region), []
    for number, part in enumerate(parts):
        _check_count(part, _volume_mm3(part) / spacing_mm**3, spacing_mm)
        seeds = place(part)
        for earlier in parts[:number]:
            seeds = seeds[~earlier.contains(seeds)]
        placed.append(seeds)
        _check_count(region, sum(map(len, placed)), spacing_mm)
    seeds = np.concatenate(placed)
    return np.ascontiguousarray(seeds[np.lexsort(np.round(seeds, 3).T[::-1])], dtype=np.float32)


def _volume_mm3(region: Sphere | Mask) -> float:
    if isinstance(region, Sphere):
        return 4 / 3 * np.pi * min(region.radius_mm, 1e9) ** 3
    return float(region.volume.data.sum() * region.volume.grid.voxel_volume)


def _scattered(region: Sphere | Mask, spacing_mm: float, generator: np.random.Generator) -> np.ndarray:
    count = max(1, round(_volume_mm3(region) / spacing_mm**3))
    if isinstance(region, Sphere):
        directions = generator.normal(size=(count, 3))
        radii = region.radius_mm * np.cbrt(generator.random(count)) / np.linalg.norm(directions, axis=1)
        return np.asarray(region.centre + directions * radii[:, None])
    voxels = generator.choice(np.argwhere(region.volume.data), count)
    return region.volume.grid.to_ras(voxels + generator.uniform(-0.5, 0.5, (count, 3)))


def _lattice(region: Sphere | Mask, spacing_mm: float) -> np.ndarray:
    if isinstance(region, Sphere):
        reach = int(region.radius_mm / spacing_mm + 1e-9)
        lattice = (np.indices((2 * reach + 1,) * 3).reshape(3, -1).T - reach) * spacing_mm + region.centre
        return np.asarray(lattice[region.contains(lattice)])
    return np.concatenate([_seeds_in_part(part, spacing_mm) for part in _parts(region)])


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
    layers = []
    for layer, position in enumerate(axes[0]):
        inside = np.zeros((len(axes[1]), len(axes[2])), bool)
        for i, j, k in itertools.product(*sides):
            inside |= part.data[i[layer]][np.ix_(j, k)]
        rows, columns = np.nonzero(inside)
        layers.append(np.column_stack([np.full(len(rows), position), axes[1][rows], axes[2][columns]]))
    indices = np.concatenate(layers)
    if len(indices) == 0:
        voxels = np.argwhere(part.data)
        indices = voxels[[np.argmin(np.linalg.norm(voxels - voxels.mean(axis=0), axis=1))]]
    return part.grid.to_ras(indices)

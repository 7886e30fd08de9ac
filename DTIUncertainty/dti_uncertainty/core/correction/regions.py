"""Regions that were drawn on a distorted scan, moved to where the correction puts their tissue."""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import AnyOf, Mask, Region, Sphere, Tract
from ...model.plans.surgical import Trajectory
from ...model.scans.correction import Distortion
from ...model.tracts.named import AnyTract

Drawn = TypeVar("Drawn", bound=Region | AnyTract | Trajectory)


def shifts_at(distortion: Distortion, points: np.ndarray) -> np.ndarray:
    """Return the (n, 3) vectors in mm from where tissue truly lies to where the scan showed it."""
    field = distortion.shift_mm
    lengths = ndimage.map_coordinates(field.data, field.grid.to_index(points).T, order=1, mode="nearest")
    return np.outer(lengths, field.grid.affine[:3, distortion.axis] / field.grid.spacing[distortion.axis])


def followed(drawn: Drawn, distortion: Distortion | None) -> Drawn:
    """Return a region, a tract's drawn regions or a trajectory's ends, moved with the tissue.

    A sphere keeps its size, and a trajectory stays straight.
    """
    if distortion is None:
        return drawn
    if isinstance(drawn, Region):
        return cast(Drawn, _region(drawn, distortion))
    if isinstance(drawn, Trajectory):
        entry, target = map(tuple, _true_places(np.array([drawn.entry, drawn.target]), distortion))
        return cast(Drawn, replace(drawn, entry=entry, target=target))
    tract = cast(AnyTract, drawn)
    include, exclude = (tuple(_region(r, distortion) for r in own) for own in (tract.include, tract.exclude))
    if isinstance(tract, Tract):
        tract = replace(tract, seed=_region(tract.seed, distortion))
    return cast(Drawn, replace(tract, include=include, exclude=exclude))


def _region(region: Region, distortion: Distortion) -> Region:
    if isinstance(region, AnyOf):
        return AnyOf(tuple(_region(part, distortion) for part in region.regions), region.name)
    if isinstance(region, Sphere):
        return replace(region, centre=tuple(_true_places(np.array([region.centre]), distortion)[0]))
    return _mask(region, distortion)


def _true_places(shown: np.ndarray, distortion: Distortion) -> np.ndarray:
    """Return where the tissue at (n, 3) points lies. The field never folds, so bisection finds it."""
    field = distortion.shift_mm
    phase = field.grid.affine[:3, distortion.axis] / field.grid.spacing[distortion.axis]
    back, step = np.zeros(len(shown)), float(np.abs(field.data).max())
    while step > 1e-3:
        step /= 2
        back += step * np.sign(shifts_at(distortion, shown - np.outer(back, phase)) @ phase - back)
    return np.asarray(shown - np.outer(back, phase))


def _mask(mask: Mask, distortion: Distortion) -> Mask:
    """Return the mask in voxels of 1 mm or finer, so that a shift by part of a voxel is not lost."""
    drawn = mask.volume
    centres = drawn.grid.to_ras(np.argwhere(drawn.data & ~ndimage.binary_erosion(drawn.data)))
    border, reach = _true_places(centres, distortion), 2 * drawn.grid.spacing.max()
    voxel_mm = float(np.clip(drawn.grid.spacing.min(), 0.5, 1))
    grid = Grid.covering(border.min(axis=0) - reach, border.max(axis=0) + reach, voxel_mm)
    inside = np.empty(grid.shape, bool)
    for number, layer in enumerate(inside):
        points = grid.part([number, 0, 0], (1, *layer.shape)).centres().reshape(-1, 3)
        layer[:] = mask.contains(points + shifts_at(distortion, points)).reshape(layer.shape)
    if not inside.any():  # a speck that fell between the new voxels
        inside[*np.rint(grid.to_index(border)).astype(int).T] = True
    return replace(mask, volume=Volume(inside, grid))

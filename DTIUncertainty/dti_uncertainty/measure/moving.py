"""Scans, regions and tracts under a rigid transform. Nothing is resampled."""

from dataclasses import replace
from functools import singledispatch
from typing import Any, TypeVar, cast

import numpy as np

from ..model.errors import InputError
from ..model.geometry.course import Course
from ..model.geometry.grid import Grid, Volume, transform_points
from ..model.geometry.region import AnyOf, Mask, Sphere, Tract
from ..model.scans.dwi import DWI, SQUARE
from ..model.tracts.named import NamedTract

Thing = TypeVar("Thing")


def moved(thing: Thing, matrix: np.ndarray) -> Thing:
    """Return a scan, volume, region or tract under a rigid 4 x 4 transform. Six components are tensors."""
    matrix = np.asarray(matrix, float)
    turn = matrix[:3, :3] if matrix.shape == (4, 4) and np.isfinite(matrix).all() else np.zeros((3, 3))
    if not np.allclose(turn.T @ turn, np.eye(3), atol=1e-3) or np.linalg.det(turn) < 0:
        raise InputError("The transform scales, shears or mirrors. Use a rigid one.")
    return cast(Thing, _moved(thing, matrix))


def turn_degrees(matrix: np.ndarray) -> float:
    """The angle by which a rigid 4 x 4 transform turns."""
    return float(np.degrees(np.arccos(np.clip((np.trace(matrix[:3, :3]) - 1) / 2, -1, 1))))


def turned(tensors: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    """(..., 3, 3) tensors, rotated, as (..., 6) float32: xx, xy, xz, yy, yz, zz."""
    return np.asarray((rotation @ tensors @ rotation.T)[..., *np.triu_indices(3)], np.float32)


def tensor_turn(rotation: np.ndarray) -> np.ndarray:
    """Return the 6 x 6 matrix that rotates a tensor's components xx, xy, xz, yy, yz, zz."""
    return np.asarray((rotation @ np.eye(6)[:, SQUARE] @ rotation.T)[:, *np.triu_indices(3)].T)


@singledispatch
def _moved(thing: Any, matrix: np.ndarray) -> Any:
    raise TypeError(f"A {type(thing).__name__} cannot be moved.")


@_moved.register
def _grid(grid: Grid, matrix: np.ndarray) -> Grid:
    return Grid(grid.shape, matrix @ grid.affine)


@_moved.register
def _scan(dwi: DWI, matrix: np.ndarray) -> DWI:
    return replace(dwi, grid=_grid(dwi.grid, matrix), directions=dwi.directions @ matrix[:3, :3].T)


@_moved.register
def _volume(volume: Volume, matrix: np.ndarray) -> Volume:
    data = volume.data
    if data.shape[3:] == (6,):
        data = turned(data[..., SQUARE], matrix[:3, :3].astype(np.float32))
    return Volume(data, _grid(volume.grid, matrix))


@_moved.register
def _sphere(sphere: Sphere, matrix: np.ndarray) -> Sphere:
    return replace(sphere, centre=tuple(transform_points(matrix, sphere.centre)))


@_moved.register
def _mask(mask: Mask, matrix: np.ndarray) -> Mask:
    return replace(mask, volume=_volume(mask.volume, matrix))


@_moved.register
def _union(union: AnyOf, matrix: np.ndarray) -> AnyOf:
    return AnyOf(tuple(_moved(region, matrix) for region in union.regions), union.name)


@_moved.register
def _course(course: Course, matrix: np.ndarray) -> Course:
    return course.mapped(lambda points: transform_points(matrix, points))


@_moved.register
def _several(things: tuple | list, matrix: np.ndarray) -> tuple:
    return tuple(_moved(thing, matrix) for thing in things)


@_moved.register
def _tract(tract: Tract, matrix: np.ndarray) -> Tract:
    seed, include, exclude, courses = _moved(
        (tract.seed, tract.include, tract.exclude, tract.courses), matrix
    )
    twin = tract.twin and _moved(tract.twin, matrix)
    return replace(tract, seed=seed, include=include, exclude=exclude, courses=courses, twin=twin)


@_moved.register
def _named_tract(tract: NamedTract, matrix: np.ndarray) -> NamedTract:
    return replace(tract, include=_moved(tract.include, matrix), exclude=_moved(tract.exclude, matrix))

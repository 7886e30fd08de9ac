"""Ellipsoids, superquadrics and cones: rings of vertices between two poles, in the tensor's frame."""

import numpy as np

from ...model.scans.dwi import SQUARE
from .meshes import Meshes, unit

_SIDES, _BANDS = 16, 8
TRIANGLES = 2 * _SIDES * (_BANDS - 1)

_THINNEST = 0.05  # of the longest axis, so that a glyph with an eigenvalue of 0 is still seen
_STEM = 0.035  # no part of a cone is thinner, or a narrow one would vanish
_SHARPNESS = 3
_FULL_COLOUR_FA = 0.4
_GREY = 0.6


def tensor_meshes(tensors: np.ndarray, fa: np.ndarray, superquadric: bool) -> Meshes:
    """Return a glyph for each of (n, 6) tensors, with the eigenvalues over the largest as half axes."""
    values, frames = _eigensystems(tensors)
    around, along = np.ones((2, len(values), 1))
    is_planar = np.zeros(len(values), bool)
    if superquadric:
        linear, planar = (-np.diff(values, axis=1) * (1, 2) / values.sum(axis=1, keepdims=True)).T
        is_planar = planar > linear
        around, along = (
            np.maximum((1 - pick(linear, planar)) ** _SHARPNESS, 0.1)[:, None]
            for pick in (np.minimum, np.maximum)
        )
    order = np.where(is_planar[:, None], (0, 1, 2), (1, 2, 0))  # the axis of symmetry comes last
    axes = np.take_along_axis(frames, order[:, None], axis=2)
    lengths = np.take_along_axis(np.maximum(values, _THINNEST), order, axis=1)[:, None]
    polar = np.linspace(0, np.pi, _BANDS + 1)

    def shape(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return _revolved(_power(np.sin(polar), second), _power(np.cos(polar), second), first)

    normals = unit(shape(2 - around, 2 - along) / lengths)
    return _placed(shape(around, along) * lengths, normals, axes, _colours(frames, fa))


def cone_meshes(tensors: np.ndarray, fa: np.ndarray, degrees: np.ndarray) -> Meshes:
    """Double cones of these half-angles about the main directions, as cut from the unit ball."""
    _, frames = _eigensystems(tensors)
    angles = np.radians(np.minimum(degrees, 89.5))[:, None]
    angles = np.maximum(angles, np.arcsin(_STEM))
    # From the pole over the cap to the rim, which comes twice to stay sharp, and down the side to the apex.
    polar = angles * (0, 0.5, 1, 1, 1)
    facing = polar + np.pi / 2 * np.array([0, 0, 0, 1, 1])

    def mirrored(widths: np.ndarray, heights: np.ndarray) -> np.ndarray:
        heights = heights * (1, 1, 1, 1, 0)
        return _revolved(np.c_[widths, widths[:, -2::-1]], np.c_[heights, -heights[:, -2::-1]], np.ones(1))

    points = mirrored(np.c_[np.sin(polar[:, :-1]), np.full(len(polar), _STEM)], np.cos(polar))
    normals = unit(mirrored(np.sin(facing), np.cos(facing)))
    return _placed(points, normals, frames[:, :, [1, 2, 0]], _colours(frames, fa))


def _eigensystems(tensors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues over the largest, falling and not below 0, and right-handed frames of column vectors."""
    values, frames = np.linalg.eigh(tensors[:, SQUARE].astype(np.float64))
    values, frames = np.maximum(values[:, ::-1], 1e-12), frames[:, :, ::-1]
    return values / values[:, :1], frames * np.sign(np.linalg.det(frames))[:, None, None]


def _colours(frames: np.ndarray, fa: np.ndarray) -> np.ndarray:
    """Return each glyph's colour by its main direction, greyer the lower its FA."""
    share = np.minimum(fa / _FULL_COLOUR_FA, 1)[:, None]
    return np.asarray(share * np.abs(frames[:, :, 0]) + (1 - share) * _GREY)


def _power(values: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    values = np.round(values, 12)  # a small power of a rounding error would be large
    return np.asarray(np.sign(values) * np.abs(values) ** exponents)


def _revolved(widths: np.ndarray, heights: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """(n, vertices, 3) from (n, rings) profiles. The first and the last ring are single points."""
    turns = np.arange(_SIDES) * 2 * np.pi / _SIDES
    x, y = (widths[:, :, None] * _power(f(turns), exponents)[..., None, :] for f in (np.cos, np.sin))
    points = np.stack(np.broadcast_arrays(x, y, heights[:, :, None]), axis=-1)
    return points.reshape(len(points), -1, 3)[:, _SIDES - 1 : 1 - _SIDES]


def _triangles() -> np.ndarray:
    numbers = np.clip(np.arange((_BANDS + 1) * _SIDES) - _SIDES + 1, 0, (_BANDS - 1) * _SIDES + 1)
    here = numbers.reshape(-1, _SIDES)
    beside = np.roll(here, -1, axis=1)
    lower = np.stack([here[:-2], here[1:-1], beside[1:-1]], axis=-1)
    upper = np.stack([here[1:-1], beside[2:], beside[1:-1]], axis=-1)
    return np.concatenate([lower, upper]).reshape(-1, 3)


def _placed(points: np.ndarray, normals: np.ndarray, axes: np.ndarray, colours: np.ndarray) -> Meshes:
    count, each = points.shape[:2]
    vertices, normals = ((rows @ axes.swapaxes(1, 2)).reshape(-1, 3) for rows in (points, normals))
    numbers = np.repeat(np.arange(count), each)
    triangles = _triangles() + each * np.arange(count)[:, None, None]
    return Meshes(vertices, normals, colours[numbers], numbers, triangles.reshape(-1, 3))

"""Regions from what users place in Slicer: boxes, points and closed curves, all in RAS millimetres."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .grid import Grid, Volume
from .region import Mask, Region, Sphere

POINT_RADIUS_MM = 2.5
SLAB_MM = 2.0
"""The thickness of a flat closed curve's region."""

MAX_WARP_MM = 10.0
"""The most that a closed curve may extend across its own plane."""

_VOXEL_MM = 0.5
_MAX_CURVE_POINTS = 2000
_MAX_CURVE_MM = 1000.0


def box_region(centre: ArrayLike, axes: ArrayLike, size: ArrayLike, name: str) -> Mask:
    """Return a box as a mask of one voxel. Its edges are the columns of ``axes`` (3 x 3), times ``size``."""
    affine = np.eye(4)
    affine[:3, :3] = np.asarray(axes, dtype=float) * np.asarray(size, dtype=float)
    affine[:3, 3] = centre
    if not np.isfinite(affine).all() or abs(np.linalg.det(affine)) < 1e-6:
        raise InputError(f"The box '{name}' is empty. Give it a size along all three axes.")
    return Mask(Volume(np.ones((1, 1, 1), bool), Grid((1, 1, 1), affine)), name)


def points_region(points: ArrayLike, name: str, radius_mm: float = POINT_RADIUS_MM) -> Region:
    """A ball around each of (n, 3) points."""
    balls = [Sphere(tuple(centre), radius_mm, name) for centre in _placed(points, 1, name)]
    if len(balls) == 1:
        return balls[0]
    corners = np.concatenate([ball.bounds() for ball in balls])
    grid = Grid.covering(corners.min(axis=0), corners.max(axis=0), _VOXEL_MM)
    inside = np.zeros(grid.shape, bool)
    for ball in balls:
        block = Grid.covering(*ball.bounds(), _VOXEL_MM)
        start = np.rint(grid.to_index(block.affine[:3, 3])).astype(int)
        inside[*map(slice, start, start + block.shape)] |= ball.contains(block.centres())
    return Mask(Volume(inside, grid), name)


def closed_curve_region(points: ArrayLike, name: str) -> Mask:
    """The area inside the spline through (n, 3) control points, as a slab in its best-fitting plane.

    The slab is ``SLAB_MM`` thick, plus as much as the curve leaves that plane.
    """
    controls = _placed(points, 3, name)
    if len(controls) > _MAX_CURVE_POINTS or np.ptp(controls, axis=0).max() > _MAX_CURVE_MM:
        raise InputError(
            f"The curve '{name}' has over {_MAX_CURVE_POINTS} points or spans over {_MAX_CURVE_MM:g} mm. "
            "Draw a smaller one."
        )
    curve = closed_spline(controls)
    centre = curve.mean(axis=0)
    axes = np.linalg.svd(curve - centre, full_matrices=False)[2].T
    flat = (curve - centre) @ axes
    low, high = flat.min(axis=0), flat.max(axis=0)
    extent = high - low
    if extent[2] > MAX_WARP_MM:
        raise InputError(f"The curve '{name}' leaves its plane by {extent[2]:.0f} mm. Draw it on one slice.")
    if extent[1] < _VOXEL_MM:
        raise InputError(f"The curve '{name}' encloses nothing. Draw it around an area.")
    extent[2] += SLAB_MM
    shape = np.ceil(extent / _VOXEL_MM - 1e-3).astype(int)
    spacing = extent / shape
    first = (low + high - extent + spacing) / 2
    affine = np.eye(4)
    affine[:3] = np.column_stack([axes * spacing, centre + axes @ first])
    area = _filled(((flat - first) / spacing)[:, :2], shape[0], shape[1])
    return Mask(Volume(np.repeat(area[..., None], shape[2], axis=2), Grid(tuple(shape), affine)), name)


def closed_spline(controls: np.ndarray, samples: int = 10) -> np.ndarray:
    """Slicer's closed curve: the periodic cubic spline with evenly spaced knots, ``samples`` per span."""
    following = np.roll(controls, -1, axis=0)
    # The slopes solve s[n-1] + 4 s[n] + s[n+1] = 3 (p[n+1] - p[n-1]), a circular convolution.
    spectrum = np.fft.fft(3 * (following - np.roll(controls, 1, axis=0)), axis=0)
    gain = 4 + 2 * np.cos(2 * np.pi * np.fft.fftfreq(len(controls)))
    slopes = np.fft.ifft(spectrum / gain[:, None], axis=0).real
    t = np.arange(samples) / samples
    hermite = np.stack([(1 + 2 * t) * (1 - t) ** 2, t * (1 - t) ** 2, t * t * (3 - 2 * t), t * t * (t - 1)])
    ends = np.stack([controls, slopes, following, np.roll(slopes, -1, axis=0)])
    return np.asarray(np.einsum("bt,bnx->ntx", hermite, ends).reshape(-1, 3))


def _placed(points: ArrayLike, fewest: int, name: str) -> np.ndarray:
    placed = np.asarray(points, dtype=float).reshape(-1, 3)
    if len(placed) < fewest:
        raise InputError(f"The markup '{name}' has {len(placed)} points. Place at least {fewest}.")
    if not np.isfinite(placed).all():
        raise InputError(f"A point of the markup '{name}' is not a number. Place it again.")
    return placed


def _filled(polygon: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Which whole-numbered points an (n, 2) polygon winds around."""
    start, end = polygon, np.roll(polygon, -1, axis=0)
    inside = np.zeros((rows, columns), bool)
    for row in range(rows):
        crossing = (start[:, 0] <= row) != (end[:, 0] <= row)
        origin, step = start[crossing], (end - start)[crossing]
        at = origin[:, 1] + (row - origin[:, 0]) * step[:, 1] / step[:, 0]
        inside[row] = (np.arange(columns)[:, None] > at) @ np.sign(step[:, 0]) != 0
    return inside

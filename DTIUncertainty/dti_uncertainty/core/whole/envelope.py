"""The density of a tract's fibers, whose level surface is its envelope.

With ρ the share of a course's fibers that cross one mm², the envelope holds the points at which some course
has ρ ≥ λ. Each course is normalized by itself, so a thin branch counts as much as the trunk.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.plans.whole import ENVELOPE_LEVEL
from ..jit import kernel

CALIBRATED_DENSITY = 0.0008
"""λ, per mm². It is the conformal quantile of the calibration cases that docs/validation.md names."""

CALIBRATED_WIDENING_MM = 1.5
"""w, by which a named tract's courses are widened. It is the like quantile of the virtual patients."""

_SMOOTHING_MM = 1.0
_PADDING_MM = 4.0
_RAMP_MM = np.float32(1.5)
_FEWEST_FIBERS = 250  # a smaller bundle counts as that many, so that no single fiber makes an envelope


def density(fibers: Bundle, step_mm: float, count: int | None = None) -> Volume:
    """Return ρ in voxels of 1 mm, scaled so that λ is ``ENVELOPE_LEVEL``. ``count`` is that of all fibers."""
    axes = np.ascontiguousarray(fibers.points.T)
    grid = Grid.covering(axes.min(axis=1) - _PADDING_MM, axes.max(axis=1) + _PADDING_MM)
    voxels = np.rint(axes - grid.affine[:3, 3:].astype(np.float32)).astype(np.intp)
    counts = np.bincount(np.ravel_multi_index(tuple(voxels), grid.shape), minlength=np.prod(grid.shape))
    scale = step_mm / max(count or len(fibers), _FEWEST_FIBERS) * ENVELOPE_LEVEL / CALIBRATED_DENSITY
    shares = counts.reshape(grid.shape).astype(np.float32) * np.float32(scale)
    return Volume(ndimage.gaussian_filter(shares, _SMOOTHING_MM, truncate=3), grid)


def within_balls(balls: np.ndarray) -> Volume:
    """Return voxels of 1 mm that fall through ``ENVELOPE_LEVEL`` at the surface of (n, 4) balls."""
    reach = balls[:, 3:] + _RAMP_MM + 1
    grid = Grid.covering((balls[:, :3] - reach).min(axis=0), (balls[:, :3] + reach).max(axis=0))
    values = np.zeros(grid.shape, np.float32)
    _draw_balls(np.ascontiguousarray(balls - [*grid.affine[:3, 3], 0], np.float32), ENVELOPE_LEVEL, values)
    return Volume(values, grid)


@kernel
def _draw_balls(balls: np.ndarray, level: float, out: np.ndarray) -> None:
    for n in range(len(balls)):
        x, y, z, radius = balls[n, 0], balls[n, 1], balls[n, 2], balls[n, 3]
        reach = radius + _RAMP_MM
        for i in range(math.ceil(x - reach), math.floor(x + reach) + 1):
            for j in range(math.ceil(y - reach), math.floor(y + reach) + 1):
                across = np.float32((i - x) ** 2 + (j - y) ** 2)
                half = math.sqrt(max(reach * reach - across, 0))
                for k in range(np.uint32(math.ceil(z - half)), np.uint32(math.floor(z + half) + 1)):
                    depth = radius - np.sqrt(across + (np.float32(k) - z) ** 2)
                    out[i, j, k] = max(out[i, j, k], np.float32(level) * (1 + min(depth / _RAMP_MM, 1)))


def highest(volumes: Sequence[Volume]) -> Volume:
    """Return the largest value at each voxel of volumes whose grids are parts of the one RAS grid of 1 mm."""
    corners = np.array([[v.grid.affine[:3, 3], v.grid.affine[:3, 3] + v.grid.shape] for v in volumes])
    grid = Grid.covering(corners[:, 0].min(axis=0), corners[:, 1].max(axis=0) - 1)
    values = np.zeros(grid.shape, np.float32)
    for volume, box in zip(volumes, np.rint(corners - grid.affine[:3, 3]).astype(int), strict=True):
        block = values[tuple(map(slice, *box))]
        np.maximum(block, volume.data, out=block)
    return Volume(values, grid)

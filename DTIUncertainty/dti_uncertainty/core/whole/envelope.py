"""The density of a tract's fibers, whose level surface is its envelope.

With ρ the share of a course's fibers that cross one mm², the envelope holds the points at which some course
has ρ ≥ λ. Each course is normalized by itself, so a thin branch counts as much as the trunk.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.plans.whole import ENVELOPE_LEVEL
from .guided import Corridor

CALIBRATED_DENSITY = 0.0007
"""λ, per mm². It is the conformal quantile of the calibration cases that docs/validation.md names."""

_SMOOTHING_MM = 1.0
_PADDING_MM = 4.0
_FEWEST_FIBERS = 250  # a smaller bundle counts as that many, so that no single fiber makes an envelope


def density(fibers: Bundle, step_mm: float, count: int | None = None) -> Volume:
    """Return ρ in voxels of 1 mm, scaled so that λ is ``ENVELOPE_LEVEL``. ``count`` is that of all fibers."""
    grid = Grid.covering(fibers.points.min(axis=0) - _PADDING_MM, fibers.points.max(axis=0) + _PADDING_MM)
    voxels = np.rint(fibers.points - grid.affine[:3, 3].astype(np.float32)).astype(np.intp)
    counts = np.bincount(np.ravel_multi_index(tuple(voxels.T), grid.shape), minlength=np.prod(grid.shape))
    scale = step_mm / max(count or len(fibers), _FEWEST_FIBERS) * ENVELOPE_LEVEL / CALIBRATED_DENSITY
    shares = counts.reshape(grid.shape).astype(np.float32) * np.float32(scale)
    return Volume(ndimage.gaussian_filter(shares, _SMOOTHING_MM, truncate=3), grid)


def tube(corridor: Corridor) -> Volume:
    """Return a volume in voxels of 1 mm that falls through ``ENVELOPE_LEVEL`` at the corridor's wall."""
    dense = corridor.resampled(2.0)
    reach = dense.radii_mm[:, None] + 2
    grid = Grid.covering((dense.points - reach).min(axis=0), (dense.points + reach).max(axis=0))
    values = np.zeros(grid.shape, np.float32)
    for centre, radius in zip(dense.points - grid.affine[:3, 3], dense.radii_mm, strict=True):
        box = tuple(slice(max(int(c - radius) - 1, 0), int(c + radius) + 3) for c in centre)
        x, y, z = np.ix_(
            *(np.arange(n)[side] - c for n, side, c in zip(grid.shape, box, centre, strict=True))
        )
        depths = radius - np.sqrt(x * x + y * y + z * z)
        np.maximum(values[box], ENVELOPE_LEVEL * (1 + depths.clip(-2, 2) / 2), out=values[box])
    return Volume(values, grid)


def highest(volumes: Sequence[Volume]) -> Volume:
    """Return the largest value at each voxel of volumes whose grids are parts of the one RAS grid of 1 mm."""
    corners = np.array([[v.grid.affine[:3, 3], v.grid.affine[:3, 3] + v.grid.shape] for v in volumes])
    grid = Grid.covering(corners[:, 0].min(axis=0), corners[:, 1].max(axis=0) - 1)
    values = np.zeros(grid.shape, np.float32)
    for volume, box in zip(volumes, np.rint(corners - grid.affine[:3, 3]).astype(int), strict=True):
        block = values[tuple(map(slice, *box))]
        np.maximum(block, volume.data, out=block)
    return Volume(values, grid)

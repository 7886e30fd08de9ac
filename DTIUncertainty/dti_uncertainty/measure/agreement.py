"""Several segmentations of one tumor, combined into an uncertain tumor."""

from collections.abc import Sequence

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Tumor
from ..model.plans.results import lowest_value_at
from ..model.plans.wording import level_text
from .tumor import inside, tumor_from_occupancy

COMMON_VOXEL_MM = 0.5
"""Segmentations that share no grid are sampled this finely."""

_MOST_VOXELS = 64_000_000


def agreement_map(tumors: Sequence[Tumor]) -> Volume:
    """The share of the tumors that contain each voxel, on their own grid if they have the same."""
    grid = _common_grid([tumor.occupancy.grid for tumor in tumors])
    counts = np.zeros(grid.shape, np.float32)
    for i in range(grid.shape[0]):
        centres = grid.part((i, 0, 0), (1, *grid.shape[1:])).centres()[0]
        counts[i] = sum(inside(tumor, centres) for tumor in tumors)
    return Volume(counts / len(tumors), grid)


def agreed_tumor(agreement: Volume, level: float) -> Tumor:
    """What at least the share ``level`` of the segmentations contains."""
    agreed = agreement.data >= lowest_value_at(level)
    if not agreed.any():
        raise InputError(f"No voxel lies in {level_text(level)} of the segmentations. Lower the agreement.")
    return tumor_from_occupancy(Volume(agreed, agreement.grid), f"Combined at {level_text(level)}")


def _common_grid(grids: list[Grid]) -> Grid:
    first = grids[0]
    starts = np.array([first.to_index(grid.affine[:3, 3]) for grid in grids])
    same_axes = all(np.allclose(grid.affine[:3, :3], first.affine[:3, :3], atol=1e-5) for grid in grids)
    if same_axes and np.allclose(starts, np.rint(starts), atol=1e-3):
        low, high = np.rint(starts).min(axis=0), (np.rint(starts) + [g.shape for g in grids]).max(axis=0)
        common = first.part(low, high - low)
    else:
        corners = np.concatenate([grid.bounds() for grid in grids])
        common = Grid.covering(corners.min(axis=0), corners.max(axis=0), COMMON_VOXEL_MM)
    if np.prod(common.shape, dtype=float) > _MOST_VOXELS:
        raise InputError("The segmentations lie too far apart to combine. Check that they are in one space.")
    return common

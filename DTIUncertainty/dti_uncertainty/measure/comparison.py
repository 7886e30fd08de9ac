"""Comparisons: one tract against several segmentations of a tumor, and one boundary against another."""

import functools
from collections.abc import Sequence

import numpy as np

from ..model.analysis.boundary import Boundary, BoundaryComparison
from ..model.errors import InputError
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.region import Mask
from ..model.geometry.surface import Surface, Tumor
from ..model.plans.results import TractResult, lowest_value_at
from ..model.plans.wording import level_text
from .exploration import Exploration, ExplorerSettings, Finding
from .triangles import TriangleSearch
from .tumor import inside, tumor_from_occupancy

COMMON_VOXEL_MM = 0.5
"""Segmentations that share no grid are sampled this finely."""

_MOST_VOXELS = 64_000_000


class Comparison:
    """Measures a tract against several tumors, and keeps the results while they are the same objects."""

    def __init__(self) -> None:
        self._explorations: dict[tuple[Tumor, TractResult], Exploration] = {}
        self._agreement = functools.lru_cache(maxsize=1)(agreement_map)
        self._agreed = functools.lru_cache(maxsize=1)(agreed_tumor)

    def findings(
        self, tumors: Sequence[Tumor], tract: TractResult, settings: ExplorerSettings
    ) -> tuple[Finding, ...]:
        """Return a finding per segmentation, then one for the combined tumor if the settings ask for it."""
        if settings.comparison == "combined" and len(tumors) > 1:
            tumors = [*tumors, self._agreed(self._agreement(tuple(tumors)), settings.agreement / 100)]
        keys = [(tumor, tract) for tumor in tumors]
        self._explorations = {key: self._explorations.get(key) or Exploration(*key) for key in keys}
        return tuple(self._explorations[key].at(settings) for key in keys)


def compare_boundaries(a: Boundary, b: Boundary) -> BoundaryComparison:
    """Return the masks' Dice overlap, on any grids, and the distances between the two surfaces."""
    if not (a.mask.data.any() and b.mask.data.any()):
        raise InputError("One of the boundaries encloses nothing, so they cannot be compared.")
    (first, first_shared), (second, second_shared) = _overlap_mm3(a, b), _overlap_mm3(b, a)
    distances = np.concatenate([_distances(a.surface, b.surface), _distances(b.surface, a.surface)])
    areas = np.concatenate([a.surface.vertex_areas(), b.surface.vertex_areas()])
    return BoundaryComparison(
        first_volume_mm3=a.volume_mm3,
        second_volume_mm3=b.volume_mm3,
        dice=(first_shared + second_shared) / (first + second),
        mean_distance_mm=float(np.average(distances, weights=areas)),
        p95_distance_mm=float(np.percentile(distances, 95, weights=areas, method="inverted_cdf")),
        largest_distance_mm=float(distances.max()),
    )


def _overlap_mm3(own: Boundary, other: Boundary) -> tuple[float, float]:
    """The volume of a mask, and of its voxels whose centres lie in the other."""
    grid = own.mask.grid
    shared = Mask(other.mask).contains(grid.to_ras(np.argwhere(own.mask.data)))
    return len(shared) * grid.voxel_volume, int(shared.sum()) * grid.voxel_volume


def _distances(start: Surface, target: Surface) -> np.ndarray:
    return np.asarray(np.linalg.norm(TriangleSearch(target).nearest(start.vertices) - start.vertices, axis=1))


def agreement_map(tumors: Sequence[Tumor]) -> Volume:
    """The share of the tumors that contain each voxel, on their own grid if they have the same."""
    grid = _common_grid([tumor.occupancy.grid for tumor in tumors])
    counts = np.zeros(grid.shape, np.float32)
    for i in range(grid.shape[0]):
        centres = grid.part((i, 0, 0), (1, *grid.shape[1:])).centres()[0]
        counts[i] = sum(inside(tumor, centres) for tumor in tumors)
    return Volume(counts / len(tumors), grid)


def agreed_tumor(agreement: Volume, level: float) -> Tumor:
    """Return the tumor made of the voxels that at least the share ``level`` of segmentations contains."""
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

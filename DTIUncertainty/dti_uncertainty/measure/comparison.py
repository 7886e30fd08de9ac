"""Comparisons: one tract against several segmentations of a tumor, and one boundary against another."""

import functools
from collections.abc import Sequence

import numpy as np

from ..model.analysis.boundary import Boundary, BoundaryComparison
from ..model.errors import InputError
from ..model.geometry.region import Mask
from ..model.geometry.surface import Surface, Tumor
from ..model.plans.results import TractResult
from .agreement import agreed_tumor, agreement_map
from .exploration import Exploration, ExplorerSettings, Finding
from .triangles import TriangleSearch


class Comparison:
    """Tumors and tracts count as unchanged for as long as they are the same objects."""

    def __init__(self) -> None:
        self._explorations: dict[tuple[Tumor, TractResult], Exploration] = {}
        self._agreement = functools.lru_cache(maxsize=1)(agreement_map)
        self._agreed = functools.lru_cache(maxsize=1)(agreed_tumor)

    def findings(
        self, tumors: Sequence[Tumor], tract: TractResult, settings: ExplorerSettings
    ) -> tuple[Finding, ...]:
        """One per segmentation. If they are to be combined, the uncertain tumor comes last."""
        if settings.comparison == "combined" and len(tumors) > 1:
            tumors = [*tumors, self._agreed(self._agreement(tuple(tumors)), settings.agreement / 100)]
        keys = [(tumor, tract) for tumor in tumors]
        self._explorations = {key: self._explorations.get(key) or Exploration(*key) for key in keys}
        return tuple(self._explorations[key].at(settings) for key in keys)


def compare_boundaries(a: Boundary, b: Boundary) -> BoundaryComparison:
    """Dice comes from the masks, which may be on any grids. Distances run from vertices to triangles."""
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

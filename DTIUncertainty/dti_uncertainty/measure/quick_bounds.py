"""A tumor's distance to a margin and to each of its parts, quick enough to follow a brush."""

from functools import cached_property

import numpy as np

from ..model.geometry.surface import CONTACT_MM, Tumor
from .margin import Margin, Patches, squared_gaps
from .triangles import TriangleSearch, dot
from .tumor import inside

_TOLERANCE_MM = 0.1
_MOST_PAIRS = 1_000_000  # compared at once


class QuickBounds:
    """Measures from one tumor. A result is the plan's own bound, or up to 0.1 mm less."""

    def __init__(self, tumor: Tumor) -> None:
        self._tumor = tumor
        self._patches = Patches.of(tumor.surface.vertices)
        self._reach_mm = float(np.linalg.norm(tumor.occupancy.grid.spacing) / 2)

    def to_margin(self, margin: Margin) -> tuple[float, tuple[float, ...]]:
        """Return the distance to the margin, 0 if either enters the other, and that to each of its parts."""
        whole = self._distance(margin.patches)
        if whole > 0 and margin.contains(self._patches.points).any():
            whole = 0.0
        if len(margin.parts) < 2:
            return whole, (whole,) * len(margin.parts)
        parts = np.array([self._distance(own) if own else np.inf for own in margin.part_patches]).clip(whole)
        parts[parts.argmin()] = whole
        return whole, tuple(parts.tolist())

    def _distance(self, cloud: Patches) -> float:
        own = self._patches
        apart = np.sqrt(squared_gaps(own.centres, cloud.centres).clip(0))
        first, second = np.unravel_index(apart.argmin(), apart.shape)
        pair = squared_gaps(own.points[own.members == first], cloud.points[cloud.members == second])
        at_most = np.hypot(np.sqrt(max(pair.min(), 0)), self._reach_mm) + 0.01
        if self._encloses_some(cloud):
            return 0.0
        close = apart - own.radii[:, None] - cloud.radii <= at_most
        vertices, points = own.points_in(close.any(axis=1)), cloud.points_in(close.any(axis=0))
        blocks = np.array_split(points, min(1 + len(vertices) * len(points) // _MOST_PAIRS, len(points)))
        squares = np.concatenate([squared_gaps(vertices, block).min(axis=0) for block in blocks])
        least = max(float(squares.min()), 0.0)
        at_least = np.sqrt(max(least - self._reach_mm**2, 0))
        if at_least > CONTACT_MM and np.sqrt(least) - at_least <= _TOLERANCE_MM:
            return float(at_least)
        points = points[squares <= least + self._reach_mm**2 + 0.01]
        gaps = self._search.nearest(points) - points
        exact = float(np.sqrt(dot(gaps, gaps).min()))
        return 0.0 if exact <= CONTACT_MM else exact

    def _encloses_some(self, cloud: Patches) -> bool:
        low, high = self._box
        reach = cloud.radii[:, None]
        in_box = ((cloud.centres + reach >= low) & (cloud.centres - reach <= high)).all(axis=1)
        return bool(in_box.any() and inside(self._tumor, cloud.points_in(in_box)).any())

    @cached_property
    def _box(self) -> tuple[np.ndarray, np.ndarray]:
        return self._tumor.occupancy.grid.bounds()

    @cached_property
    def _search(self) -> TriangleSearch:
        return TriangleSearch(self._tumor.surface)

"""A tumor's distance to a margin and to each of its parts, quick enough to follow a brush."""

import math
from functools import cached_property

import numpy as np

from ..model.geometry.grid import Volume
from ..model.geometry.surface import CONTACT_MM, Tumor
from ..model.plans.surgical import TractBound
from .margin import Margin, Patches, squared_gaps
from .resection import same_lattice
from .triangles import TriangleSearch, dot
from .tumor import inside

_TOLERANCE_MM = 0.1
_MOST_PAIRS = 1_000_000  # compared at once


class QuickBounds:
    """Measures from one tumor. A result is the plan's own bound, or up to 0.1 mm less.

    Of what was measured for an ``earlier`` outline, all is taken over that the edit cannot have changed.
    """

    def __init__(self, tumor: Tumor, earlier: "QuickBounds | None" = None) -> None:
        self._tumor = tumor
        self._patches = Patches.of(tumor.surface.vertices)
        self._reach_mm = float(np.linalg.norm(tumor.occupancy.grid.spacing) / 2)
        self._found: dict[Patches, tuple[float, np.ndarray]] = {}
        self._edit = _edited_ball(earlier._tumor.occupancy, tumor.occupancy) if earlier else None
        self._earlier = earlier._found if earlier and self._edit else {}

    def to_margin(self, name: str, margin: Margin) -> TractBound:
        """Return the distance to the margin, 0 if either enters the other, and that to each of its parts."""
        whole, points = self._closest(margin.patches)
        if whole > 0 and (enclosed := margin.contains(self._patches.points)).any():
            whole, points = 0.0, self._patches.points[[enclosed.argmax()] * 2]
        parts = np.full(len(margin.parts), whole)
        if len(parts) > 1:
            parts = np.array([self._closest(own)[0] if own else np.inf for own in margin.part_patches]).clip(
                whole
            )
            parts[parts.argmin()] = whole
        return TractBound(name, whole, tuple(parts.tolist()), tuple(map(tuple, points.tolist())))

    def _closest(self, cloud: Patches) -> tuple[float, np.ndarray]:
        """Return the distance to a cloud, and the (2, 3) points of tumor and cloud that are nearest."""
        self._found[cloud] = self._unchanged(cloud) or self._measured(cloud)
        return self._found[cloud]

    def _unchanged(self, cloud: Patches) -> tuple[float, np.ndarray] | None:
        """Return the earlier result, if the edit has spared its point and lies no nearer to the cloud."""
        if self._edit is None or cloud not in self._earlier:
            return None
        (centre, radius_mm), (distance_mm, points) = self._edit, self._earlier[cloud]
        gaps = cloud.centres - centre
        is_nearer = (
            distance_mm > 0 and (np.sqrt(dot(gaps, gaps)) - cloud.radii).min() - radius_mm < distance_mm
        )
        return None if is_nearer or math.dist(points[0], centre) <= radius_mm else (distance_mm, points)

    def _measured(self, cloud: Patches) -> tuple[float, np.ndarray]:
        low, high = self._box
        outside = cloud.centres - cloud.centres.clip(low, high)
        to_box = np.sqrt(dot(outside, outside)) - cloud.radii
        if (to_box <= 0).any():
            points = cloud.points_in(to_box <= 0)
            if len(points := points[inside(self._tumor, points)]):
                return 0.0, points[[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()] * 2]
        vertices, points = self._contenders(cloud, to_box)
        blocks = np.array_split(points, min(1 + len(vertices) * len(points) // _MOST_PAIRS, len(points)))
        squares = np.concatenate([squared_gaps(vertices, block).min(axis=0) for block in blocks])
        least = max(float(squares.min()), 0.0)
        at_least = np.sqrt(max(least - self._reach_mm**2, 0))
        if at_least > CONTACT_MM and np.sqrt(least) - at_least <= _TOLERANCE_MM:
            point = points[squares.argmin()]
            return float(at_least), np.array([vertices[_nearest(vertices, point)], point])
        points = points[squares <= least + self._reach_mm**2 + 0.01]
        feet = self._search.nearest(points)
        gaps = np.linalg.norm(feet - points, axis=1)
        row = gaps.argmin()
        return (
            (0.0, points[[row, row]])
            if gaps[row] <= CONTACT_MM
            else (float(gaps[row]), np.array([feet[row], points[row]]))
        )

    def _contenders(self, cloud: Patches, to_box: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the tumor's vertices and the cloud's points that can belong to the closest pair."""
        own, second = self._patches, int(to_box.argmin())
        for _ in range(2):  # going back and forth finds a pair of groups that is nearly the closest
            first = _nearest(own.centres, cloud.centres[second])
            second = _nearest(cloud.centres, own.centres[first])
        pair = squared_gaps(own.points[own.members == first], cloud.points[cloud.members == second])
        at_most = np.hypot(np.sqrt(max(pair.min(), 0)), self._reach_mm) + 0.01
        chosen = to_box <= at_most
        reach = (at_most + own.radii).astype(np.float32)[:, None] + cloud.radii[chosen].astype(np.float32)
        close = squared_gaps(own.centres, cloud.centres[chosen]) <= reach * reach
        chosen[chosen] = close.any(axis=0)
        return own.points_in(close.any(axis=1)), cloud.points_in(chosen)

    @cached_property
    def _box(self) -> tuple[np.ndarray, np.ndarray]:
        return self._tumor.occupancy.grid.bounds()

    @cached_property
    def _search(self) -> TriangleSearch:
        return TriangleSearch(self._tumor.surface)


def _edited_ball(before: Volume, after: Volume) -> tuple[np.ndarray, float] | None:
    """Return a ball outside which both occupancies have the same surface; None on different lattices."""
    if not same_lattice(before.grid, after.grid):
        return None
    start = np.rint(after.grid.to_index(before.grid.affine[:3, 3])).astype(int)
    low, high = np.minimum(start, 0), np.maximum(start + before.grid.shape, after.grid.shape)
    if np.prod(high - low, dtype=float) > 2 * (before.data.size + after.data.size):  # they lie far apart
        return None
    change = np.zeros(high - low, np.float32)
    change[*map(slice, -low, after.grid.shape - low)] = after.data
    change[*map(slice, start - low, start - low + before.grid.shape)] -= before.data
    if not len(points := after.grid.to_ras(np.argwhere(change) + low)):
        return np.zeros(3), -np.inf
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    cell_mm = after.grid.spacing.sum()  # no diagonal of a cell is longer
    return centre, float(np.linalg.norm(points - centre, axis=1).max() + cell_mm + CONTACT_MM)


def _nearest(points: np.ndarray, place: np.ndarray) -> int:
    gaps = points - place
    return int(dot(gaps, gaps).argmin())

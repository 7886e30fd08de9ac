"""Distances from a tumor to points, fibers and reproducibility maps, in RAS millimetres."""

import numpy as np
from numpy.typing import ArrayLike

from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.surface import CONTACT_MM, SAMPLE_MM, Tumor
from ..model.plans.results import ClosestPair, DistanceGraph, Overlap
from .map_samples import COARSE_CLUSTER_MM, ranked_voxels
from .samples import Clusters, fiber_steps, step_samples, voxel_offsets
from .triangles import TriangleSearch, dot
from .tumor import inside

_CLUSTER_SIZES_MM = (COARSE_CLUSTER_MM, 3.0, 1.2)
_FEW_POINTS = 200  # no more than these are bounded one by one, not in clusters


class TumorDistance:
    """Measures from one tumor's surface. Keep it for as long as the tumor stays the same."""

    def __init__(self, tumor: Tumor) -> None:
        self.tumor = tumor
        self._search = TriangleSearch(tumor.surface)
        # Triangles and trilinear occupancy may disagree, but only within the cells that the surface cuts.
        self._cell_mm = float(tumor.occupancy.grid.spacing.sum())

    def nearest(self, points: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """For (..., 3) points, the exact distances and the tumor's nearest points.

        A point inside has distance 0, and is its own nearest point.
        """
        points = np.asarray(points, dtype=np.float64)
        outside = ~inside(self.tumor, points)
        feet = points.copy()
        feet[outside] = self._search.nearest(points[outside])
        return np.linalg.norm(feet - points, axis=-1), feet

    def closest_pair(self, bundle: Bundle) -> ClosestPair | None:
        """Return the nearest points of tumor and fibers, or None without fibers. On contact they coincide."""
        if not len(bundle):
            return None
        starts, steps = fiber_steps(bundle)
        slack = np.sqrt(dot(steps, steps)) + self._cell_mm + SAMPLE_MM
        candidates = self._contenders(starts, np.zeros(len(starts)), slack)
        samples, _ = step_samples(starts[candidates], steps[candidates])
        if (within := inside(self.tumor, samples)).any():
            point = _most_central(samples[within])
            return ClosestPair(0.0, point, point)
        samples = samples[self._contenders(samples, np.zeros(len(samples)))]
        distances, feet = self.nearest(samples)
        row = distances.argmin()
        if distances[row] <= CONTACT_MM:
            return ClosestPair(0.0, samples[row], samples[row])
        return ClosestPair(float(distances[row]), feet[row], samples[row])

    def overlap(self, bundle: Bundle) -> Overlap | None:
        """How much of the bundle lies inside; None without contact."""
        starts, steps = fiber_steps(bundle)
        lengths = np.sqrt(dot(steps, steps))
        low, high = self.tumor.occupancy.grid.bounds()
        reach = lengths[:, None] + CONTACT_MM
        candidates = np.flatnonzero(((starts + reach >= low) & (starts - reach <= high)).all(axis=1))
        samples, owners = step_samples(starts[candidates], steps[candidates])
        fibers = bundle.fiber_of_point()[candidates][owners]
        within = inside(self.tumor, samples)
        touching = np.bincount(fibers[within], minlength=len(bundle)) > 0
        unsure = np.flatnonzero(~touching[fibers])
        touching[fibers[unsure[self._grazing(samples[unsure])]]] = True
        if not touching.any():
            return None
        parts_mm = lengths[candidates][owners] / np.bincount(owners)[owners]
        inside_mm = np.bincount(fibers, parts_mm * within)
        share = inside_mm.sum() / lengths.sum() if lengths.any() else 0.0
        return Overlap(float(touching.mean()), min(float(share), 1.0), float(inside_mm.max()))

    def graph(self, reproducibility_map: Volume) -> DistanceGraph:
        """The least distance to the voxels that reach each level, with one row per step of the staircase.

        It is exact at the voxels' centres; voxels coarser than 1 mm are subdivided first.
        """
        points, values = self._map_samples(reproducibility_map)
        if (within := inside(self.tumor, points)).any():
            top = values[within].max()
            contact, above = _most_central(points[within & (values == top)]), values > top
            points, values = np.vstack([points[above], contact]), np.append(values[above], top)
        candidates = self._contenders(points, values)
        distances, feet = self.nearest(points[candidates])
        rows = np.lexsort((distances, -values[candidates]))
        rows = rows[np.diff(np.minimum.accumulate(distances[rows]), prepend=np.inf) < 0][::-1]
        return DistanceGraph(values[candidates[rows]], distances[rows], feet[rows], points[candidates[rows]])

    def _map_samples(self, volume: Volume) -> tuple[np.ndarray, np.ndarray]:
        """The points that can matter and their values, descending. Coarse voxels are subdivided."""
        voxels, offsets = ranked_voxels(volume), voxel_offsets(volume.grid)
        points, values = voxels.points, voxels.values
        slack = 2 * np.linalg.norm(offsets, axis=1).max() + self._cell_mm
        lower, upper = self._cluster_bounds(points, voxels.clusters)
        close = np.flatnonzero(lower <= slack)  # the others are inside only if their cluster's centre is
        within = inside(self.tumor, voxels.clusters.centres).take(voxels.clusters.members)
        within[close] = inside(self.tumor, points.take(close, axis=0))
        candidates = np.flatnonzero(_may_win((lower - slack) * ~within, upper * ~within, values))
        if len(offsets) > 1:
            candidates = candidates[self._contenders(points[candidates], values[candidates], slack)]
        return (points[candidates, None] + offsets).reshape(-1, 3), np.repeat(
            values[candidates], len(offsets)
        )

    def _contenders(self, points: np.ndarray, values: np.ndarray, slack_mm: ArrayLike = 0.0) -> np.ndarray:
        """Rows that may be within the slack of the nearest point of at least their value, which descends."""
        rows = np.arange(len(points))
        outside = ~inside(self.tumor, points)
        slack = np.broadcast_to(slack_mm, len(points))
        for size in (*_CLUSTER_SIZES_MM, None):
            if size and len(rows) <= _FEW_POINTS:
                continue
            lower, upper = self._bounds(points.take(rows, axis=0), size) * outside[rows]
            rows = rows[_may_win(lower - slack[rows], upper, values[rows])]
        return rows

    def _bounds(self, points: np.ndarray, cluster_mm: float | None) -> np.ndarray:
        """(2, n) lower and upper bounds on the distance to the surface."""
        if cluster_mm:
            return self._cluster_bounds(points, Clusters(points, cluster_mm))
        lower, vertices = self._search.bounds(points)
        return np.stack([lower, np.linalg.norm(points - vertices, axis=1)])

    def _cluster_bounds(self, points: np.ndarray, clusters: Clusters) -> np.ndarray:
        """Return (2, n) lower and upper bounds on the distance, from one search per cluster."""
        lower, vertices = self._search.bounds(clusters.centres)
        to_vertex = points - vertices.take(clusters.members, axis=0)
        return np.stack([lower.take(clusters.members) - clusters.radii, np.sqrt(dot(to_vertex, to_vertex))])

    def _grazing(self, points: np.ndarray) -> np.ndarray:
        """Rows of the points that are within ``CONTACT_MM`` of the surface."""
        rows = np.arange(len(points))
        for size in (*_CLUSTER_SIZES_MM, None):
            rows = rows[self._bounds(points[rows], size)[0] <= CONTACT_MM]
        return np.asarray(rows[self.nearest(points[rows])[0] <= CONTACT_MM])


def _may_win(lower: np.ndarray, upper: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Flag the rows that may be the nearest among all of at least their value. ``values`` descend."""
    ends = np.flatnonzero(np.diff(values, append=-np.inf))
    best = np.repeat(np.minimum.accumulate(upper)[ends], np.diff(ends, prepend=-1))
    return np.asarray(lower <= best + 1e-9)


def _most_central(points: np.ndarray) -> np.ndarray:
    """The one of (n, 3) points that is nearest to their mean."""
    return np.array(points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()])

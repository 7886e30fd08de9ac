"""One tract's outer margin, prepared for many quick distances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.analysis.boundary import Boundary
from ..model.geometry.region import Mask
from ..model.plans.whole import Part
from ..model.plans.wording import listed
from .samples import Clusters
from .triangles import TriangleSearch, dot

EXACT_WITHIN_MM = 3.0
"""Nearer than this to a vertex, the triangles are searched. Farther off, that would gain under 0.13 mm."""

_PATCH_MM = 5.0


@dataclass(frozen=True, eq=False)
class Patches:
    """A cloud of points in small groups. Group n holds the points whose ``members`` is n."""

    points: np.ndarray
    members: np.ndarray
    centres: np.ndarray
    radii: np.ndarray  # no point of a group is farther from its centre

    @classmethod
    def of(cls, points: np.ndarray) -> "Patches":
        """Return (n, 3) points in cubes of a few millimetres; n > 0."""
        points = np.asarray(points, float)
        clusters = Clusters(points, _PATCH_MM)
        radii = np.zeros(len(clusters.centres))
        np.maximum.at(radii, clusters.members, clusters.radii)
        return cls(points, clusters.members, clusters.centres, radii)

    def points_in(self, chosen: np.ndarray) -> np.ndarray:
        """Return the points of the flagged groups."""
        return self.points.compress(chosen.take(self.members), axis=0)


class Margin:
    """A closed surface that was cut from a grid, and the tract's parts. Searches are made when first used."""

    def __init__(self, boundary: Boundary, parts: tuple[Part, ...] = ()) -> None:
        self.parts = parts
        self.vertices = np.asarray(boundary.surface.vertices, float)
        self.mask = Mask(boundary.mask)
        # Each triangle lies in one cell of the grid, so it fits in a circle of this radius.
        self.reach_mm = float(np.linalg.norm(boundary.mask.grid.spacing) / 2)
        self._boundary = boundary

    @cached_property
    def patches(self) -> Patches:
        """The vertices in groups."""
        return Patches.of(self.vertices)

    @cached_property
    def part_patches(self) -> list[Patches | None]:
        """Each part's border in groups, or None for a part without one."""
        return [Patches.of(part.border) if len(part.border) else None for part in self.parts]

    @cached_property
    def box(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest RAS coordinates."""
        return self.mask.bounds()[0] - self.reach_mm, self.mask.bounds()[1] + self.reach_mm

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Return whether each of (n, 3) points lies in a voxel whose centre the surface encloses."""
        low, high = self.box
        flags = np.ones(len(points), bool)
        for axis, values in enumerate(points.T):
            flags &= (values >= low[axis]) & (values <= high[axis])
        flags[flags] = self.mask.contains(points[flags])
        return flags

    def distances(self, points: np.ndarray, to_vertices: np.ndarray) -> np.ndarray:
        """Return the distances of (n, 3) points, 0 inside, from lower bounds of those to the vertices."""
        distances = self.to_surface(to_vertices)
        within = self.contains(points)
        # Only a point in a cell that the surface cuts can be on another side of it than its voxel.
        unsure = to_vertices < 1.5 * self.reach_mm
        distances[within] = 0
        rows = np.flatnonzero(unsure | (~within & (to_vertices < EXACT_WITHIN_MM)))
        if len(rows):
            feet = self._search.nearest(points[rows])
            gaps = points[rows] - feet
            outside = dot(gaps, self._normals[self._search.nearest_vertices(feet)[1]]) > 0
            distances[rows] = np.sqrt(dot(gaps, gaps)) * (outside | ~unsure[rows])
        return distances

    def to_close_vertices(self, points: np.ndarray) -> np.ndarray:
        """Return each point's distance to the nearest vertex, or infinity beyond ``EXACT_WITHIN_MM``."""
        return self._search.nearest_vertices(points, EXACT_WITHIN_MM)[0]

    def to_surface(self, to_vertices: np.ndarray) -> np.ndarray:
        """Return the least that the distance to the surface can be, where the vertices are so far."""
        return np.asarray(np.sqrt(np.maximum(to_vertices**2 - self.reach_mm**2, 0)))

    def named(self, chosen: np.ndarray) -> tuple[tuple[str, ...], str]:
        """Return the flagged parts' names, and a phrase for them unless they are the whole tract."""
        parts = [part for part, is_chosen in zip(self.parts, chosen, strict=True) if is_chosen]
        return tuple(part.name for part in parts), "" if chosen.all() else listed([p.phrase for p in parts])

    @cached_property
    def _search(self) -> TriangleSearch:
        return TriangleSearch(self._boundary.surface)

    @cached_property
    def _normals(self) -> np.ndarray:
        triangles = self._boundary.surface.triangles
        a, b, c = self.vertices.take(triangles.T, axis=0)
        faces = np.cross(b - a, c - a)
        sums = [np.bincount(triangles.ravel(), np.repeat(axis, 3), len(self.vertices)) for axis in faces.T]
        return np.stack(sums, axis=1)


def squared_gaps(points: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the (n, m) squared distances between (n, 3) points and (m, 3) targets, in single precision."""
    points, targets = points - points[0], targets - points[0]
    left = np.column_stack([points, dot(points, points), np.ones(len(points))])
    right = np.vstack([-2 * targets.T, np.ones(len(targets)), dot(targets, targets)])
    with np.errstate(invalid="ignore"):  # the BLAS raises this flag now and then for finite values
        return np.asarray(left.astype(np.float32) @ right.astype(np.float32))

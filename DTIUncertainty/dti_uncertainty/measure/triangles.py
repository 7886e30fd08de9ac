"""Exact distances from points to a triangulated surface."""

import itertools

import numpy as np
from scipy.spatial import KDTree

from ..model.geometry.surface import Surface

_CHUNK = 1024


class TriangleSearch:
    """Finds the nearest point of a surface through its nearest vertices.

    If a triangle fits in a circle of radius r and is d away, one of its corners is within sqrt(d² + r²).
    ``reach_mm`` is the largest such r, so only the triangles at those few vertices need a look.
    """

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._tree = KDTree(surface.vertices, leafsize=32, balanced_tree=False)
        corners = surface.triangles.ravel()
        self._triangles_by_vertex = np.argsort(corners) // 3
        self._counts = np.bincount(corners, minlength=len(surface.vertices))
        self._firsts = np.cumsum(self._counts) - self._counts
        a, b, c = surface.vertices.take(surface.triangles.T, axis=0)
        self.reach_mm = float(np.sqrt(max(dot(e, e).max() for e in (b - a, c - b, a - c)) / 3))

    def bounds(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For (n, 3) points, a distance that the surface is not nearer than, and the nearest vertex."""
        distances, vertices = self._tree.query(points)
        return np.sqrt(np.maximum(distances**2 - self.reach_mm**2, 0)), self._surface.vertices[vertices]

    def nearest_vertices(
        self, points: np.ndarray, within_mm: float = np.inf
    ) -> tuple[np.ndarray, np.ndarray]:
        """For (n, 3) points, the nearest vertex's distance and number. It is infinite if not within."""
        distances, vertices = self._tree.query(points, distance_upper_bound=within_mm)
        return distances, vertices

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The point of the surface that is nearest to each of (n, 3) points."""
        feet = np.empty((len(points), 3))
        for start in range(0, len(points), _CHUNK):
            feet[start : start + _CHUNK] = self._nearest_of_few(points[start : start + _CHUNK])
        return feet

    def _nearest_of_few(self, points: np.ndarray) -> np.ndarray:
        owners, triangles = self._candidates(points)
        queries = points[owners]
        feet = nearest_on_triangles(queries, *self._surface.vertices[self._surface.triangles[triangles].T])
        squares = dot(feet - queries, feet - queries)
        rows = np.arange(len(points))
        best = np.flatnonzero(squares == np.minimum.reduceat(squares, np.searchsorted(owners, rows))[owners])
        return np.asarray(feet[best[np.searchsorted(owners[best], rows)]])

    def _candidates(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the numbers of the points, ascending, and of the triangles that may be nearest to them."""
        radii = np.hypot(self._tree.query(points)[0], self.reach_mm) * (1 + 1e-12)
        neighbours = self._tree.query_ball_point(points, radii, return_sorted=False)
        vertices = np.fromiter(itertools.chain.from_iterable(neighbours), np.int64)
        counts = self._counts[vertices]
        owners = np.repeat(np.repeat(np.arange(len(points)), [len(n) for n in neighbours]), counts)
        rows = np.repeat(self._firsts[vertices] - np.cumsum(counts) + counts, counts) + np.arange(len(owners))
        total = len(self._surface.triangles)
        pairs = np.sort(owners * total + self._triangles_by_vertex[rows])
        return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], total)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the dot product of each pair of rows of two (n, 3) arrays."""
    return np.asarray(np.einsum("ij,ij->i", a, b))


def nearest_on_triangles(points: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Row by row, the point of triangle abc that is nearest to the given one. All are (n, 3)."""
    u, v, w = b - a, c - a, points - a
    uu, uv, vv, uw, vw = dot(u, u), dot(u, v), dot(v, v), dot(u, w), dot(v, w)
    tiny, zero = 1e-30, np.zeros(len(points))
    determinant = np.maximum(uu * vv - uv * uv, tiny)
    s_face, t_face = (vv * uw - uv * vw) / determinant, (uu * vw - uv * uw) / determinant
    on_face = (s_face >= 0) & (t_face >= 0) & (s_face + t_face <= 1)
    along_bc = np.clip((vw - uw + uu - uv) / np.maximum(uu - 2 * uv + vv, tiny), 0, 1)
    # The answer a + s u + t v lies on the face or on one of the three edges.
    s = np.stack([s_face * on_face, np.clip(uw / np.maximum(uu, tiny), 0, 1), zero, 1 - along_bc])
    t = np.stack([t_face * on_face, zero, np.clip(vw / np.maximum(vv, tiny), 0, 1), along_bc])
    best = (s * (s * uu + 2 * (t * uv - uw)) + t * (t * vv - 2 * vw)).argmin(axis=0), np.arange(len(points))
    return np.asarray(a + s[best][:, None] * u + t[best][:, None] * v)

"""ODFs as surfaces whose radius is their value, triangulated by a quadtree over longitude and polar angle.

A quad is split in two steps: its centre makes four triangles of it, and the middles of its sides make eight.
Each such vertex halves the long side of two triangles, and needs their apexes. A vertex is ranked no lower
than any that needs it, so the vertices above any rank form a mesh without T-junctions: a quad beside a finer
one receives the vertices that they share.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..diffusion.harmonics import basis
from .meshes import Meshes, unit

_SMALLEST_RADIUS = 0.02  # keeps the surface from passing through its own centre


class _Level(NamedTuple):
    """The vertices of one step, the ends of the side that each halves, and its triangles' two apexes."""

    middles: np.ndarray
    ends: np.ndarray
    apexes: np.ndarray
    needed_by: np.ndarray


class Quadtree:
    """Every vertex and triangle that a tree can have whose finest quads number ``rows`` from pole to pole."""

    def __init__(self, rows: int) -> None:
        self._shape = rows + 1, 2 * rows
        polar, longitude = np.indices(self._shape).reshape(2, -1) * np.pi / rows
        widths = np.round(np.sin(polar), 12)
        self.directions = np.c_[widths * np.cos(longitude), widths * np.sin(longitude), np.cos(polar)]
        count = len(self.directions)
        merged = np.arange(count)  # each pole's row is one point
        merged[: 2 * rows], merged[-2 * rows :] = 0, count - 1
        self._off_pole, self._poles = widths > 0, [0, count - 1]

        corners = _root_triangles(rows // 2)
        self._roots = np.unique(self._numbers(corners))
        steps = []
        while not ((sums := corners[:, 0] + corners[:, 1]) % 2).any():
            first, second, apex, middle = *corners.swapaxes(0, 1), sums // 2
            steps.append(np.c_[self._numbers(corners), self._numbers(middle)])
            corners = np.r_[np.stack([apex, first, middle], 1), np.stack([second, apex, middle], 1)]
        finest = np.c_[self._numbers(corners), np.full(len(corners), count)]  # no vertex splits these
        self._levels = [_level(step, after) for step, after in zip(steps, [*steps[1:], finest], strict=True)]
        table = np.concatenate([*steps, finest])
        triangles = merged[table[:, :3]]
        has_area = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        self._triangles, (self._made_by, self._split_by) = triangles[has_area], table[has_area, 2:].T

    def meshes(self, radii: np.ndarray, most_triangles: int) -> Meshes:
        """Return the surfaces that have the positive (directions, n) ``radii``, coloured by direction."""
        points = radii.astype(np.float32)[:, :, None] * self.directions.astype(np.float32)[:, None]
        normals = self._normals(points)
        ranks = self._ranks(points)
        # A closed mesh has twice as many triangles as it has vertices apart from the poles.
        rivals = ranks[:-1][self._off_pole]
        place = len(rivals) - most_triangles // 2 - 1
        chosen = (ranks > (np.partition(rivals, place, axis=0)[place] if place >= 0 else -1)).T
        glyphs, kept = np.nonzero(chosen[:, self._made_by] & ~chosen[:, self._split_by])
        used = chosen[:, :-1] & self._off_pole
        used[:, self._poles] = True
        numbers, vertices = np.nonzero(used)
        triangles = (np.cumsum(used).reshape(used.shape) - 1)[glyphs[:, None], self._triangles[kept]]
        colours = np.abs(self.directions[vertices])
        return Meshes(points[vertices, numbers], normals[vertices, numbers], colours, numbers, triangles)

    def _numbers(self, places: np.ndarray) -> np.ndarray:
        return np.asarray(places[..., 0] * self._shape[1] + places[..., 1] % self._shape[1])

    def _normals(self, points: np.ndarray) -> np.ndarray:
        grid = points.reshape(*self._shape, -1, 3)
        normals = np.empty_like(grid)
        eastwards = np.roll(grid[1:-1], -1, axis=1) - np.roll(grid[1:-1], 1, axis=1)
        normals[1:-1] = unit(np.cross(grid[2:] - grid[:-2], eastwards))
        normals[0], normals[-1] = unit(normals[1].sum(axis=0)), unit(normals[-2].sum(axis=0))
        return normals.reshape(points.shape)

    def _ranks(self, points: np.ndarray) -> np.ndarray:
        """A vertex's distance from the side that it halves, times the root of the area that it lifts."""
        ranks = np.full((len(points) + 1, points.shape[1]), -1, np.float32)
        for level in reversed(self._levels):
            first, second = points[level.ends]
            gaps = np.cross(points[level.middles] - first, unit(second - first))
            apexes = points[level.apexes]
            spans = np.cross(second - first, apexes[1] - apexes[0])
            own = np.linalg.norm(gaps, axis=-1) * np.sqrt(np.linalg.norm(spans, axis=-1))
            ranks[level.middles] = np.maximum(own, ranks[level.needed_by].max(axis=0))
        ranks[self._roots] = np.inf
        return ranks


@cache
def quadtree_for(most_triangles: int) -> Quadtree:
    """Return a quadtree with enough levels to choose the best ``most_triangles`` from."""
    return Quadtree(32 if most_triangles <= 800 else 64)


def _root_triangles(side: int) -> np.ndarray:
    """(16, 3, 2) rows and columns, for eight quads: the ends of the long side, then the apex."""
    quad = np.array([[(1, 1), (0, 0), (1, 0)], [(0, 0), (1, 1), (0, 1)]])
    return np.concatenate([(quad + place) * side for place in np.ndindex(2, 4)])


def _level(step: np.ndarray, after: np.ndarray) -> _Level:
    """From two steps' triangles, as rows of the long side's ends, the apex and the long side's middle."""
    middles, one = np.unique(step[:, 3], return_index=True)
    other = len(step) - 1 - np.unique(step[::-1, 3], return_index=True)[1]
    halves = [triangle + half for triangle in (one, other) for half in (0, len(step))]
    return _Level(middles, step[one, :2].T, step[[one, other], 2], after[halves, 3])


def odf_meshes(coefficients: np.ndarray, order: int, from_minimum: bool, most_triangles: int) -> Meshes:
    """Return a mesh per ODF, with its peak at radius 1 and 0 (or its minimum) at the centre."""
    tree = quadtree_for(most_triangles)
    values = _basis(tree, order) @ np.nan_to_num(coefficients).T
    if from_minimum:
        values -= values.min(axis=0)
    radii = np.maximum(values / np.maximum(values.max(axis=0), 1e-30), _SMALLEST_RADIUS)
    return tree.meshes(radii, most_triangles)


@cache
def _basis(tree: Quadtree, order: int) -> np.ndarray:
    return basis(order, tree.directions)

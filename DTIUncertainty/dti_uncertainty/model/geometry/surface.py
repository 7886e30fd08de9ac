"""Triangulated surfaces, and the tumor as distances see it."""

from dataclasses import dataclass

import numpy as np

from ..errors import Notice
from .grid import Volume

SAMPLE_MM = 0.25
"""For distances, a fiber segment is cut into the fewest equal parts that are no longer than this."""

CONTACT_MM = SAMPLE_MM / 2
"""A sample this near the tumor counts as contact, so that no crossing slips between two samples."""


@dataclass(frozen=True, eq=False)
class Surface:
    """``vertices`` (n, 3) in RAS mm, and ``triangles`` (m, 3) that run anticlockwise seen from outside."""

    vertices: np.ndarray
    triangles: np.ndarray

    def triangle_areas(self) -> np.ndarray:
        """Return each triangle's area in mm²."""
        a, b, c = self.vertices[self.triangles.T]
        return np.asarray(np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2)

    def vertex_areas(self) -> np.ndarray:
        """A third of each triangle's area, gathered at its corners, in mm²."""
        return np.bincount(
            self.triangles.ravel(), np.repeat(self.triangle_areas() / 3, 3), len(self.vertices)
        )

    def volume_mm3(self) -> float:
        """The volume that a closed surface encloses."""
        a, b, c = self.vertices[self.triangles.T]
        return float(np.sum(a * np.cross(b, c)) / 6)


@dataclass(frozen=True, eq=False)
class Tumor:
    """A tumor on its own grid.

    ``occupancy`` is float32, 0 to 1, with a border of zeros. A point is inside where its trilinear value
    is 0.5 or more, and ``surface`` is the closed, unsmoothed iso-surface at that level.
    """

    name: str
    occupancy: Volume
    surface: Surface
    notices: tuple[Notice, ...] = ()  # those of the region that it was made from

"""From RAS to the pixels of a picture, for parallel and perspective cameras."""

from dataclasses import dataclass

import numpy as np

from ...model.styles.intervals import Lens

NEAREST_W = 0.01
"""What is nearer to a perspective camera than this, in mm, is not drawn."""


@dataclass(frozen=True)
class Circle:
    """A circle in a picture, in pixels."""

    column: float
    row: float
    radius: float


@dataclass(frozen=True, eq=False)
class Patch:
    """A block of a picture, [row, column, ...], that begins at ``top`` and ``left``."""

    top: int
    left: int
    data: np.ndarray

    def within(self, top: int = 0, left: int = 0) -> tuple[slice, slice]:
        """Return the patch's rows and columns within a block that begins at ``top`` and ``left``."""
        row, column = self.top - top, self.left - left
        return slice(row, row + self.data.shape[0]), slice(column, column + self.data.shape[1])


@dataclass(frozen=True, eq=False)
class Projection:
    """``matrix`` takes (R, A, S, 1) to w times (column, row, depth, 1).

    Pixels' centres are whole numbers, and depth grows away from the viewer.
    """

    matrix: np.ndarray
    width: int
    height: int

    def same_as(self, other: "Projection") -> bool:
        """Whether both give the same picture."""
        sized = (self.width, self.height) == (other.width, other.height)
        return sized and np.array_equal(self.matrix, other.matrix)

    def pixels_per_mm(self, points: np.ndarray) -> np.ndarray:
        """Return the picture's scale across the line of sight, at each of (..., 3) points."""
        across, ahead = self.matrix[0, :3], self.matrix[3, :3]
        if ahead.any():
            across = across - ahead * (across @ ahead) / (ahead @ ahead)
        w = points @ ahead + self.matrix[3, 3]
        return np.asarray(np.linalg.norm(across) / np.maximum(w, NEAREST_W))

    def circle(self, lens: Lens) -> Circle | None:
        """Return the lens's outline in the picture, or None if it lies behind the camera."""
        column, row, _, w = self.matrix @ [*lens.centre, 1]
        if w < NEAREST_W:
            return None
        return Circle(column / w, row / w, lens.radius_mm * float(self.pixels_per_mm(np.array(lens.centre))))

    def moved(self, point: tuple[float, float, float], columns: float, rows: float) -> np.ndarray:
        """The point at the same depth that is seen so many pixels further."""
        place = self.matrix @ [*point, 1]
        moved = np.linalg.solve(self.matrix, place + place[3] * np.array([columns, rows, 0, 0]))
        return np.asarray(moved[:3] / moved[3])

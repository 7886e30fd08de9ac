"""Where a branch of a tract is expected to run."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError

COURSE_ERROR_MM = 4.0


@dataclass(frozen=True, eq=False)
class Course:
    """The expected middle line of one branch of a tract. Several courses may share a ``part``.

    ``points`` (n, 3) run from end to end in RAS mm. The branch's fibers lie within ``radii_mm`` (n,) of the
    line, and the real line within ``error_mm`` of this one. ``pushed`` holds the same points if a tumor
    pushes them aside, and is None where that makes little difference. ``phrase`` names the part in a
    sentence, and is "the hand fibers" for the part "hand" unless another is given.

    ``fringe`` holds (m, 4) balls, as x, y, z and radius, around the branch's offshoots, which are too short
    and too variable to be tracked. ``pushed_fringe`` holds their (m, 3) centres beside ``pushed``.
    """

    part: str
    points: np.ndarray
    radii_mm: np.ndarray
    error_mm: float = COURSE_ERROR_MM
    pushed: np.ndarray | None = None
    phrase: str = ""
    fringe: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    pushed_fringe: np.ndarray | None = None

    def __post_init__(self) -> None:
        points, radii = np.array(self.points, float), np.array(self.radii_mm, float)
        pushed = None if self.pushed is None else np.array(self.pushed, float)
        subject = f"A course of the part '{self.part}'"
        for line in (points,) if pushed is None else (points, pushed):
            if len(radii) < 2 or line.shape != (*radii.shape, 3) or not np.isfinite(line).all():
                raise InputError(f"{subject} needs two or more points, each with x, y, z and a radius.")
            if not np.linalg.norm(np.diff(line, axis=0), axis=1).all():
                raise InputError(f"{subject} has one point twice in a row. Remove one of them.")
        if not (np.isfinite(radii) & (radii > 0)).all() or not 0 <= self.error_mm < np.inf:
            raise InputError(f"{subject} needs radii above 0, and an error of 0 mm or more.")
        if (self.fringe[:, 3] <= 0).any() or (
            self.pushed_fringe is not None and len(self.pushed_fringe) != len(self.fringe)
        ):
            raise InputError(
                f"{subject} needs a radius above 0, and at most one pushed place, for each ball."
            )
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "radii_mm", radii)
        object.__setattr__(self, "pushed", pushed)
        object.__setattr__(self, "phrase", self.phrase or f"the {self.part} fibers")

    def mapped(self, to_place: Callable[[np.ndarray], np.ndarray]) -> "Course":
        """Return the course with all its (n, 3) points taken through a function that keeps lengths."""
        pushed, pushed_fringe = (
            None if p is None else to_place(p) for p in (self.pushed, self.pushed_fringe)
        )
        fringe = np.column_stack([to_place(self.fringe[:, :3]), self.fringe[:, 3]])
        return replace(
            self, points=to_place(self.points), pushed=pushed, fringe=fringe, pushed_fringe=pushed_fringe
        )


def beyond_tube(points: ArrayLike, line: np.ndarray, radii_mm: np.ndarray) -> np.ndarray:
    """How many mm each (..., 3) point lies outside the tube around a line. It is negative inside.

    >>> beyond_tube([[5, 3, 0], [5, 0, 0]], np.array([[0, 0, 0], [10, 0, 0]]), np.array([1, 3]))
    array([ 1., -2.])
    """
    points = np.asarray(points, float)
    least = np.full(points.shape[:-1], np.inf)
    for start, step, radius, growth in zip(
        line, np.diff(line, axis=0), radii_mm, np.diff(radii_mm), strict=False
    ):
        offsets = points - start
        share = np.clip(offsets @ step / (step @ step), 0, 1)
        apart = np.linalg.norm(offsets - share[..., None] * step, axis=-1)
        least = np.minimum(least, apart - radius - share * growth)
    return least


def evenly_spaced(rows: np.ndarray, count: int) -> np.ndarray:
    """So many rows at equal steps along a line. Columns after x, y and z are interpolated with them."""
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(rows[:, :3], axis=0), axis=1))]
    return np.column_stack([np.interp(np.linspace(0, along[-1], count), along, column) for column in rows.T])

"""Fibers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Bundle:
    """Polylines in RAS millimetres: fiber ``n`` is ``points[offsets[n]:offsets[n + 1]]``.

    ``point_data`` holds named arrays with one row per point. Every fiber has at least one point.
    """

    points: np.ndarray
    offsets: np.ndarray
    point_data: dict[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        points = np.ascontiguousarray(self.points, dtype=np.float32).reshape(-1, 3)
        offsets = np.ascontiguousarray(self.offsets, dtype=np.int64)
        if len(offsets) == 0 or offsets[0] != 0 or offsets[-1] != len(points) or (np.diff(offsets) < 1).any():
            raise InputError("The fibers' point counts do not add up to their points.")
        if not np.isfinite(points).all():
            raise InputError("Some fiber coordinates are not numbers.")
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "offsets", offsets)

    @classmethod
    def from_fibers(cls, fibers: Iterable[ArrayLike]) -> "Bundle":
        """Return the bundle of these (n, 3) arrays, leaving out those without points."""
        arrays = [a for a in (np.asarray(f, dtype=np.float32).reshape(-1, 3) for f in fibers) if len(a)]
        return cls(np.concatenate([np.empty((0, 3), np.float32), *arrays]), np.cumsum([0, *map(len, arrays)]))

    @classmethod
    def joined(cls, bundles: Iterable["Bundle"]) -> "Bundle":
        """All fibers in order, with the point data that every bundle has."""
        parts = list(bundles)
        if not parts:
            return cls.from_fibers([])
        names = [name for name in parts[0].point_data if all(name in part.point_data for part in parts)]
        return cls(
            np.concatenate([part.points for part in parts]),
            np.cumsum(np.concatenate([[0], *(part.point_counts for part in parts)])),
            {name: np.concatenate([part.point_data[name] for part in parts]) for name in names},
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, fiber: int) -> np.ndarray:
        fiber = range(len(self))[fiber]
        return self.points[self.offsets[fiber] : self.offsets[fiber + 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[n] for n in range(len(self)))

    @property
    def point_counts(self) -> np.ndarray:
        """Points per fiber."""
        return np.diff(self.offsets)

    def fiber_of_point(self) -> np.ndarray:
        """Each point's fiber number."""
        return np.repeat(np.arange(len(self)), self.point_counts)

    def segment_starts(self) -> np.ndarray:
        """Indices of the points that are followed by another point of the same fiber."""
        return np.delete(np.arange(len(self.points)), self.offsets[1:] - 1)

    def lengths_mm(self) -> np.ndarray:
        """Each fiber's length."""
        starts = self.segment_starts()
        steps = np.linalg.norm(self.points[starts + 1] - self.points[starts], axis=1)
        return np.bincount(self.fiber_of_point()[starts], steps, minlength=len(self))

    def subset(self, fibers: ArrayLike) -> "Bundle":
        """The fibers chosen by numbers or by one flag each."""
        chosen = np.asarray(fibers)
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64)
        counts = self.point_counts[chosen]
        offsets = np.concatenate([[0], np.cumsum(counts)])
        rows = np.repeat(self.offsets[chosen] - offsets[:-1], counts) + np.arange(offsets[-1])
        return Bundle(self.points[rows], offsets, {name: a[rows] for name, a in self.point_data.items()})

    def thinned(self, most: int) -> "Bundle":
        """Return at most ``most`` fibers, evenly picked. The nearest to a tumor may not be among them."""
        return self if len(self) <= most else self.subset(np.linspace(0, len(self) - 1, most).astype(int))

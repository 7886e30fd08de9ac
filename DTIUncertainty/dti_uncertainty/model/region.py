"""Regions in patient space, and the tracts that they define."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .grid import Volume


@dataclass(frozen=True)
class Sphere:
    """A ball in RAS millimetres."""

    centre: tuple[float, ...]
    radius_mm: float
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", tuple(float(c) for c in self.centre))
        object.__setattr__(self, "radius_mm", float(self.radius_mm))
        numbers = (*self.centre, self.radius_mm)
        text = ",".join(f"{n:g}" for n in numbers)
        if len(numbers) != 4 or not np.isfinite(numbers).all() or self.radius_mm <= 0:
            raise InputError(
                f"The sphere {text} is empty or invalid. Give x,y,z,radius with a radius above 0."
            )
        if not self.name:
            object.__setattr__(self, "name", f"sphere {text}")

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Whether each (..., 3) point is inside."""
        return np.asarray(np.linalg.norm(np.asarray(points) - self.centre, axis=-1) <= self.radius_mm + 1e-9)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lowest and highest RAS coordinates."""
        return np.array(self.centre) - self.radius_mm, np.array(self.centre) + self.radius_mm


@dataclass(frozen=True, eq=False)
class Mask:
    """The non-zero voxels of a volume, on its own grid. Stored as booleans, cropped to those voxels."""

    volume: Volume
    name: str = "region"

    def __post_init__(self) -> None:
        data = self.volume.data
        if data.ndim != 3:
            raise InputError(f"The region '{self.name}' is a {data.ndim}D image. Give a 3D label image.")
        inside = (data != 0) & ~np.isnan(data) if data.dtype.kind == "f" else data.astype(bool, copy=False)
        if not inside.any():
            raise InputError(f"The region '{self.name}' is empty. Draw it, or choose another.")
        object.__setattr__(self, "volume", Volume(inside, self.volume.grid).cropped())

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Whether each (..., 3) point lies in one of the voxels."""
        index = np.floor(self.volume.grid.to_index(points) + 0.5).astype(np.int64)
        clipped = np.clip(index, 0, np.array(self.volume.grid.shape) - 1)
        return np.asarray((index == clipped).all(axis=-1) & self.volume.data[*np.moveaxis(clipped, -1, 0)])

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lowest and highest RAS coordinates."""
        return self.volume.grid.bounds()


Region = Sphere | Mask


@dataclass(frozen=True, eq=False)
class Tract:
    """Fibers start in ``seed``, and must pass every ``include`` region and no ``exclude`` region."""

    name: str
    seed: Region
    include: tuple[Region, ...] = ()
    exclude: tuple[Region, ...] = ()

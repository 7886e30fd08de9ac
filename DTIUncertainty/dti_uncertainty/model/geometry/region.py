"""Regions in patient space, and the tracts that they define."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, Notice
from .course import Course
from .grid import Grid, Volume

if TYPE_CHECKING:
    from ..tracts.named import NamedTract


@dataclass(frozen=True)
class Sphere:
    """A ball in RAS millimetres."""

    centre: tuple[float, ...]
    radius_mm: float
    name: str = ""
    file_stem: str = field(default="", compare=False, repr=False)  # as for a mask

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
    """The non-zero voxels of a volume, on its own grid. Stored as booleans, cropped to those voxels.

    ``notices`` tell what was decided as it was read. ``file_stem`` is the start of ``name`` that came from a
    file's name, and so may tell who the patient is.
    """

    volume: Volume
    name: str = "region"
    notices: tuple[Notice, ...] = ()
    file_stem: str = field(default="", repr=False)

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


@dataclass(frozen=True, eq=False)
class AnyOf:
    """The union of regions: a fiber passes it if it passes one of them."""

    regions: tuple["Region", ...]
    name: str = ""

    def __post_init__(self) -> None:
        if not self.regions or not all(isinstance(region, Sphere | Mask | AnyOf) for region in self.regions):
            raise InputError(
                "AnyOf needs one or more spheres or masks. Read a region's text with read_region."
            )
        object.__setattr__(
            self, "regions", tuple(part for region in self.regions for part in parts_of(region))
        )
        if not self.name:
            object.__setattr__(self, "name", " or ".join(region.name for region in self.regions))

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Whether each (..., 3) point is inside one of them."""
        return np.asarray(np.any([region.contains(points) for region in self.regions], axis=0))

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lowest and highest RAS coordinates."""
        lows, highs = zip(*(region.bounds() for region in self.regions), strict=True)
        return np.min(lows, axis=0), np.max(highs, axis=0)

    @cached_property
    def volume(self) -> Volume:
        """The union in voxels of 0.5 mm, where one image is needed. Tracking tests the parts."""
        grid = Grid.covering(*self.bounds(), 0.5)
        union = Volume(np.zeros(grid.shape, bool), grid)
        for region in self.regions:
            block = union.within(region.bounds())
            for number, layer in enumerate(block.data):
                layer |= region.contains(block.grid.part([number, 0, 0], (1, *layer.shape)).centres()[0])
        return union.cropped()


Region = Sphere | Mask | AnyOf


def parts_of(region: Region) -> tuple[Sphere | Mask, ...]:
    """The members of a union, or else the region itself."""
    if isinstance(region, AnyOf):
        return tuple(part for member in region.regions for part in parts_of(member))
    return (region,)


@dataclass(frozen=True, eq=False)
class Tract:
    """Fibers start in ``seed``, and must pass every ``include`` region and no ``exclude`` region.

    A named tract that has been placed in a scan also has an ``id`` such as "corticospinal-left", its expected
    ``courses``, and as ``twin`` the same tract on the other side, without the user's own regions.
    """

    name: str
    seed: Region
    include: tuple[Region, ...] = ()
    exclude: tuple[Region, ...] = ()
    id: str | None = None
    courses: tuple[Course, ...] = ()
    twin: "Tract | None" = None


def regions_of(tract: "Tract | NamedTract") -> list[Region]:
    """A tract's regions in the patient. A named tract that is not yet placed has only the user's own."""
    return [*([tract.seed] if isinstance(tract, Tract) else []), *tract.include, *tract.exclude]


def notices_of(*inputs: "Region | Tract | NamedTract | None") -> tuple[Notice, ...]:
    """Return the warnings from reading these regions and these tracts' regions, each naming its region."""
    regions: list[Region] = []
    for one in filter(None, inputs):
        regions += [one] if isinstance(one, Region) else regions_of(one)
    masks = [part for region in regions for part in parts_of(region) if isinstance(part, Mask)]
    named = (Notice(one.code, f"'{mask.name}': {one.message}") for mask in masks for one in mask.notices)
    return tuple(dict.fromkeys(named))

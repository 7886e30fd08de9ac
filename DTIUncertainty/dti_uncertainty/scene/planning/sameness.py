"""Whether regions and tracts are still the same, after they have been nodes of a saved scene."""

from collections.abc import Sequence

import numpy as np

from ...model.geometry.region import AnyOf, Mask, Region, Sphere, Tract, regions_of
from ...model.tracts.named import AnyTract, NamedTract
from ...worker.codec import encode
from ..module.marks import TOLERANCE

_SHARED = 0.8  # of each outline's voxels


def same_region(a: Region, b: Region) -> bool:
    """Whether they cover the same space, whatever their names."""
    if isinstance(a, Sphere) and isinstance(b, Sphere):
        return np.allclose([*a.centre, a.radius_mm], [*b.centre, b.radius_mm], 0, TOLERANCE)
    if isinstance(a, AnyOf) and isinstance(b, AnyOf):
        return _same_regions(a.regions, b.regions)
    if not (isinstance(a, Mask) and isinstance(b, Mask)):
        return False
    aligned = np.allclose(a.volume.grid.affine, b.volume.grid.affine, 0, TOLERANCE)
    return aligned and np.array_equal(a.volume.data, b.volume.data)


def same_tract(a: AnyTract, b: AnyTract) -> bool:
    """Whether they have the same name, regions and courses, or ask for the same named tract."""
    if (type(a), a.name, a.id, len(a.include)) != (type(b), b.name, b.id, len(b.include)):
        return False
    if isinstance(a, NamedTract) and isinstance(b, NamedTract):
        alike = a.own_definition is b.own_definition or encode(a.own_definition) == encode(b.own_definition)
    else:
        first, second = _course_points(a), _course_points(b)
        alike = first.shape == second.shape and np.allclose(first, second, 0, TOLERANCE)
    return alike and _same_regions(regions_of(a), regions_of(b))


def mostly_overlap(a: Region, b: Region) -> bool:
    """Whether two segments are outlines of one mass, so that tracts placed for one will do for the other."""
    if not (isinstance(a, Mask) and isinstance(b, Mask)):
        return same_region(a, b)
    return all(
        other.contains(one.volume.grid.to_ras(np.argwhere(one.volume.data)[::7])).mean() >= _SHARED
        for one, other in ((a, b), (b, a))
    )


def _same_regions(first: Sequence[Region], second: Sequence[Region]) -> bool:
    return len(first) == len(second) and all(map(same_region, first, second))


def _course_points(tract: AnyTract) -> np.ndarray:
    courses = tract.courses if isinstance(tract, Tract) else ()
    return np.vstack([np.empty((0, 3)), *(course.points for course in courses)])

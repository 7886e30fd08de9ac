"""Boundaries from volumes, and the distance from a tumor to one."""

import numpy as np

from ..model.analysis.boundary import Boundary
from ..model.errors import Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import Mask
from ..model.geometry.surface import Tumor
from ..model.plans.results import ClosestPair
from .distance import TumorDistance
from .isosurface import iso_surface
from .surface_distance import distances_to_fibers


def boundary_from_occupancy(method: str, occupancy: Volume, warnings: tuple[Notice, ...] = ()) -> Boundary:
    """Return the boundary of the voxels that hold 0.5 or more. It is closed, and cannot cut itself."""
    mask = Volume(occupancy.data >= 0.5, occupancy.grid).cropped(padding=1)
    return Boundary(method, mask, iso_surface(occupancy, 0.5), warnings)


def closest_to_boundary(distance: TumorDistance, boundary: Boundary) -> ClosestPair | None:
    """Return the closest pair of tumor surface and boundary vertices; 0 mm if either enters the other."""
    pair, own = distance.closest_pair(as_fibers(boundary.surface.vertices)), distance.tumor.surface.vertices
    if pair and pair.distance_mm > 0 and (enclosed := Mask(boundary.mask).contains(own)).any():
        return ClosestPair(0.0, own[enclosed.argmax()], own[enclosed.argmax()])
    return pair


def distances_to_boundary(tumor: Tumor, boundary: Boundary) -> np.ndarray | None:
    """Return each tumor vertex's distance to the boundary, 0 inside it; None if the boundary is empty."""
    distances = distances_to_fibers(tumor, as_fibers(boundary.surface.vertices))
    return None if distances is None else distances * ~Mask(boundary.mask).contains(tumor.surface.vertices)


def as_fibers(points: np.ndarray) -> Bundle:
    """Each of (n, 3) points as a fiber of its own, so that it is measured as fibers are."""
    return Bundle(points, np.arange(len(points) + 1))

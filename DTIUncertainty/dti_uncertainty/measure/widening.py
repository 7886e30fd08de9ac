"""Margins widened by the user's allowance for distortion and registration."""

import numpy as np
from scipy.spatial import KDTree

from ..model.analysis.boundary import Boundary
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.region import Mask
from ..model.geometry.surface import Surface
from ..model.plans.results import TractResult, lowest_value_at
from ..model.tracking.settings import Settings
from .boundaries import boundary_from_occupancy
from .isosurface import iso_surface
from .triangles import TriangleSearch

_BAND_MM = 1.5  # on either side of the new surface, distances are exact


def widened_margins(result: TractResult, settings: Settings) -> dict[str, Boundary]:
    """Those of "margin" and "outer_margin" that the tract has; none without an allowance."""
    if not (allowance := settings.allowance):
        return {}
    found, shares = {}, result.reproducibility_map
    if shares and (reached := shares.data >= lowest_value_at(settings.margin_level)).any():
        surface = iso_surface(shares, settings.margin_level)
        found["margin"] = widened(surface, Volume(reached, shares.grid), allowance)
    if result.bound and (outer := result.bound.margin):
        kept = result.widened.get("outer_margin") if result.allowance_mm == allowance else None
        found["outer_margin"] = kept or widened(outer.surface, outer.mask, allowance)
    return found


def widened(surface: Surface, inside: Volume, allowance_mm: float) -> Boundary:
    """All that lies within the allowance of a closed surface, or in its voxels ``inside``."""
    reach = allowance_mm + _BAND_MM
    grid = Grid.covering(surface.vertices.min(axis=0) - reach, surface.vertices.max(axis=0) + reach)
    points = grid.centres().reshape(-1, 3)
    signs = np.where(Mask(inside).contains(points), -1, 1)
    distances = KDTree(surface.vertices).query(points, distance_upper_bound=reach)[0]
    band = np.abs(signs * distances - allowance_mm) < _BAND_MM
    distances[band] = np.linalg.norm(TriangleSearch(surface).nearest(points[band]) - points[band], axis=1)
    occupancy = np.clip(0.5 + (allowance_mm - signs * distances) / (2 * _BAND_MM), 0, 1)
    return boundary_from_occupancy("widened", Volume(occupancy.reshape(grid.shape), grid))

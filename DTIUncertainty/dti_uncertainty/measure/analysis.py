"""Everything about a tract that follows from its stored fibers and map, and so needs no tracking."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..model.analysis.boundary import Boundary
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.region import Mask
from ..model.geometry.surface import Surface
from ..model.plans.results import TractResult
from ..model.tracking.settings import Settings
from .boundaries import boundary_from_occupancy, closest_to_boundary, distances_to_boundary
from .distance import TumorDistance
from .isosurface import margin_at
from .surface_distance import distances_to_fibers, distances_to_map, risk_area_mm2
from .triangles import TriangleSearch

_BAND_MM = 1.5  # on either side of the new surface, distances are exact


def measured(result: TractResult, distance: TumorDistance, settings: Settings) -> TractResult:
    """Return the result with its closest pair, overlap, graph and surface distances for this tumor."""
    return at_margin_level(with_closest_points(result, distance), distance, settings)


def with_closest_points(result: TractResult, distance: TumorDistance) -> TractResult:
    """Return the result with the closest pairs, the overlap and the graph, which no setting bears on."""
    fibers, visits = result.fibers, result.reproducibility_map
    closest = distance.closest_pair(fibers) if fibers else None
    return replace(
        result,
        closest=closest,
        overlap=distance.overlap(fibers) if fibers and closest and closest.distance_mm == 0 else None,
        graph=distance.graph(visits) if visits else None,
        boundary_closest=closest_to_boundary(distance, result.boundary) if result.boundary else None,
    )


def at_margin_level(result: TractResult, distance: TumorDistance, settings: Settings) -> TractResult:
    """The result with its surface distances, risk area and widened margins, by the distance settings."""
    tumor, surface = distance.tumor, None
    if result.reproducibility_map:
        surface = distances_to_map(tumor, result.reproducibility_map, settings.margin_level)
    elif result.fibers:
        surface = distances_to_fibers(tumor, result.fibers)
    elif result.boundary:
        surface = distances_to_boundary(tumor, result.boundary)
    area = None if surface is None else risk_area_mm2(tumor.surface, surface, settings.risk_distance)
    result = replace(result, widened=widened_margins(result, settings), allowance_mm=settings.allowance)
    return replace(result, surface_distances_mm=surface, risk_area_mm2=area)


def widened_margins(result: TractResult, settings: Settings) -> dict[str, Boundary]:
    """Return the tract's "margin" and "outer_margin", widened by the allowance; none if that is 0."""
    if not (allowance := settings.allowance):
        return {}
    margins, shares = {}, result.reproducibility_map
    if shares and (margin := margin_at(shares, settings.margin_level)):
        margins["margin"] = widened(margin.surface, margin.mask, allowance)
    if result.bound and (outer := result.bound.margin):
        kept = result.widened.get("outer_margin") if result.allowance_mm == allowance else None
        margins["outer_margin"] = kept or widened(outer.surface, outer.mask, allowance)
    return margins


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

"""Everything about a tract that follows from its stored fibers and map, and so needs no tracking."""

from dataclasses import replace

from ..model.plans.results import TractResult
from ..model.tracking.settings import Settings
from .boundaries import closest_to_boundary, distances_to_boundary
from .distance import TumorDistance
from .surface_distance import distances_to_fibers, distances_to_map, risk_area_mm2
from .widening import widened_margins


def measured(result: TractResult, distance: TumorDistance, settings: Settings) -> TractResult:
    """The result with its closest pair, overlap, graph and surface distances for this tumor."""
    fibers, visits = result.fibers, result.reproducibility_map
    closest = distance.closest_pair(fibers) if fibers else None
    result = replace(
        result,
        closest=closest,
        overlap=distance.overlap(fibers) if fibers and closest and closest.distance_mm == 0 else None,
        graph=distance.graph(visits) if visits else None,
        boundary_closest=closest_to_boundary(distance, result.boundary) if result.boundary else None,
    )
    return at_margin_level(result, distance, settings)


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

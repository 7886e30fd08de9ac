"""One tract's distance graph and tumor map, for the planning page."""

from dataclasses import replace

import numpy as np

from ...display.colours import DistanceColours, plan_colours
from ...display.map_picture import LAYERED_NOTE, map_picture
from ...measure.boundaries import distances_to_boundary
from ...measure.exploration import nearest_spot
from ...measure.unfolding import unfold
from ...model.plans.results import ClosestPair, Plan
from ...model.plans.wording import rounded_down
from ..mrml.owned import Node, OwnedNodes
from ..mrml.plots import fill_chart, show_series, show_table

_MAP_PX = 200
_DISTANCE = "Distance (mm)"


def show_graph(owner: Node, plan: Plan, number: int | None) -> Node | None:
    """The chart of the core's distance against its reproducibility. Without one, the last is removed."""
    nodes, chart = OwnedNodes(owner.GetScene(), owner), None
    if number is not None and (graph := plan.tracts[number].graph):
        name, distances = plan.tracts[number].name, np.repeat(graph.distances_mm, 2)
        levels = np.repeat(np.r_[0, 100 * graph.levels], 2)[1:-1]
        table = show_table(nodes, "graph.table", f"{name} graph values", {"%": levels, _DISTANCE: distances})
        line = show_series(nodes, "graph.series", name, table, _DISTANCE, plan_colours(plan)[number], 3)
        chart, _ = nodes.node("graph.chart", "vtkMRMLPlotChartNode", f"{name} distance graph")
        axes = ("Reproducibility threshold (%)", 0, 100), (_DISTANCE, 0, max(1.0, 1.15 * distances.max()))
        fill_chart(chart, "The core's distance, which is no bound", [line], *axes)
    nodes.remove_unwanted(("graph.",))
    return chart


def tumor_map(plan: Plan, number: int) -> tuple[np.ndarray | None, str]:
    """The tumor's unfolded surface, coloured by its distance to a tract, and a note on what that is."""
    tract, settings = plan.tracts[number], plan.settings
    pair: ClosestPair | None
    if tract.bound and tract.bound.margin and (pair := tract.bound.closest):
        distances, note = (
            distances_to_boundary(plan.tumor, tract.bound.margin),
            "The lower bound at each place.",
        )
        distances = None if distances is None else (distances - tract.allowance_mm).clip(0)
        pair = replace(pair, distance_mm=rounded_down(max(pair.distance_mm - tract.allowance_mm, 0)))
    else:
        distances, note = tract.surface_distances_mm, "The distance to the core, which is no bound."
        pair = tract.graph.at(settings.margin_level) if tract.graph else tract.closest
    if distances is None:
        return None, ""
    point, nearest_mm = nearest_spot(plan.tumor, distances, pair)
    unfolded = unfold(plan.tumor.surface, distances, point, "mollweide", _MAP_PX)
    colours = DistanceColours(far_mm=max(20, 2 * settings.risk_distance), risk_mm=settings.risk_distance)
    return map_picture(
        unfolded, colours, nearest_mm
    ), f"{note} {LAYERED_NOTE}" if unfolded.is_layered else note

"""One tract's distance graph and tumor map, for the planning page."""

import numpy as np

from ...display.colours import DistanceColours, plan_colours
from ...display.map_picture import LAYERED_NOTE, map_picture
from ...measure.exploration import nearest_spot
from ...measure.unfolding import unfold
from ...model.plans.results import Plan
from ..mrml.owned import Node, OwnedNodes
from ..mrml.plots import fill_chart, show_series, show_table
from .nodes import shown_pair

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
    if (distances := tract.surface_distances_mm) is None:
        return None, ""
    pair = tract.graph.at(settings.margin_level) if tract.graph else shown_pair(tract, settings.margin_level)
    point, nearest_mm = nearest_spot(plan.tumor, distances, pair)
    unfolded = unfold(plan.tumor.surface, distances, point, "mollweide", _MAP_PX)
    colours = DistanceColours(far_mm=max(20, 2 * settings.risk_distance), risk_mm=settings.risk_distance)
    note = f"The distance to the core, which is no bound. {LAYERED_NOTE * unfolded.is_layered}"
    return map_picture(unfolded, colours, nearest_mm), note.strip()

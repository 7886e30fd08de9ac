"""The minimal distance graph as Slicer's table, series, chart and view nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from vtkmodules.vtkChartsCore import vtkAxis

from ...display.colours import Colour, segmentation_colour
from ...display.lettering import INK
from ...measure.exploration import Finding
from ...model.plans.results import DistanceGraph
from ...model.plans.wording import millimetres
from ..mrml.owned import Node, OwnedNodes
from ..mrml.plots import fill_chart, show_series, show_table

LEVEL_COLUMN, DISTANCE_COLUMN = "Threshold (%)", "Distance (mm)"


def show_graph(
    nodes: OwnedNodes, findings: Sequence[Finding], shown: int, level_percent: float, level_name: str
) -> None:
    """Plot a staircase per finding, and a line at the threshold. Fibers have no graph."""
    graphs = [finding.result.graph for finding in findings if finding.result.graph]
    if not graphs:
        return
    top = max(1.0, 1.15 * max(graph.distances_mm.max() for graph in graphs))
    lines = [
        _series(nodes, f"curve{n}", findings[n].tumor.name, _staircase(graph), segmentation_colour(n))
        for n, graph in enumerate(graphs)
    ]
    pair = findings[shown].pair
    reading = f"{level_percent:g}%: {millimetres(pair.distance_mm) if pair else 'no voxel'}"
    cursor = _series(nodes, "threshold", "Threshold", np.array([[level_percent] * 2, [0, top]]), INK, 1)
    chart, _ = nodes.node("explorer.chart", "vtkMRMLPlotChartNode", "Minimal distance graph")
    axes = (f"{level_name} threshold (%)", 0, 100), (DISTANCE_COLUMN, 0, top)
    fill_chart(chart, f"Minimal distance at {reading}", [*lines, cursor], *axes)


def level_at(chart: Any, across: float) -> float | None:
    """The threshold in percent at a share of a drawn vtkChartXY's width; None beside its axis."""
    axis = chart.GetAxis(vtkAxis.BOTTOM)
    left, right = axis.GetPoint1()[0], axis.GetPoint2()[0]
    share = (across * chart.GetScene().GetSceneWidth() - left) / (right - left) if right > left else -1.0
    if not -0.02 <= share <= 1.02:
        return None
    level = axis.GetMinimum() + share * (axis.GetMaximum() - axis.GetMinimum())
    return round(float(np.clip(level, 0.1, 100)), 1)


def _staircase(graph: DistanceGraph) -> np.ndarray:
    """The (2, n) corners of the graph's steps, in percent and mm."""
    return np.stack([np.repeat(np.r_[0, 100 * graph.levels], 2)[1:-1], np.repeat(graph.distances_mm, 2)])


def _series(
    nodes: OwnedNodes, part: str, name: str, points: np.ndarray, colour: Colour, width: float = 2.5
) -> Node:
    columns = {LEVEL_COLUMN: points[0], DISTANCE_COLUMN: points[1]}
    table = show_table(nodes, f"explorer.{part}-table", f"{name} graph values", columns)
    return show_series(nodes, f"explorer.{part}", name, table, DISTANCE_COLUMN, colour, width)

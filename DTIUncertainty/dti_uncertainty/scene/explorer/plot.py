"""The minimal distance graph as Slicer's table, series, chart and view nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkChartsCore import vtkAxis
from vtkmodules.vtkCommonDataModel import vtkTable

from ...display.colours import Colour, segmentation_colour
from ...display.lettering import INK
from ...measure.exploration import Finding
from ...model.results import DistanceGraph
from ...model.wording import millimetres
from ..owned import Node, OwnedNodes

LEVEL_COLUMN, DISTANCE_COLUMN = "Threshold (%)", "Distance (mm)"
_VIEW_NAME = "DTITumorDistanceGraph"


def show_graph(nodes: OwnedNodes, findings: Sequence[Finding], shown: int, level_percent: float) -> None:
    """One staircase per finding and a mark at the threshold. Fibers have no graph."""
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
    mark = _series(nodes, "threshold", "Threshold", np.array([[level_percent] * 2, [0, top]]), INK)
    mark.SetLineWidth(1)
    chart, _ = nodes.node("explorer.chart", "vtkMRMLPlotChartNode", "Minimal distance graph")
    modifying = chart.StartModify()
    wanted = [series.GetID() for series in (*lines, mark)]
    if wanted != [chart.GetNthPlotSeriesNodeID(n) for n in range(chart.GetNumberOfPlotSeriesNodes())]:
        chart.RemoveAllPlotSeriesNodeIDs()
        for series_id in wanted:
            chart.AddAndObservePlotSeriesNodeID(series_id)
    chart.SetTitle(f"Minimal distance at {reading}")
    _set_axes(chart, top)
    chart.SetLegendVisibility(False)  # it would cover the curves; the panel's table has their colours
    chart.Modified()
    chart.EndModify(modifying)


def plot_view(owner: Node, chart: Node) -> Node:
    """The view node of the panel's own plot. It is in no layout, and is not saved."""
    scene = owner.GetScene()
    view = scene.GetSingletonNode(_VIEW_NAME, "vtkMRMLPlotViewNode")
    if view is None:
        view = scene.CreateNodeByClass("vtkMRMLPlotViewNode")
        view.UnRegister(None)  # the factory's reference; Python holds its own
        view.SetLayoutName(_VIEW_NAME)
        view.SetSaveWithScene(False)
        view.SetAndObserveParentLayoutNodeID(owner.GetID())
        view = scene.AddNode(view)
    if view.GetPlotChartNodeID() != chart.GetID():
        view.SetPlotChartNodeID(chart.GetID())
    return view


def remove_plot_view(scene: Any) -> None:
    """If there is one."""
    if view := scene.GetSingletonNode(_VIEW_NAME, "vtkMRMLPlotViewNode"):
        scene.RemoveNode(view)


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
    """(2, n) corners, in percent and mm."""
    return np.stack([np.repeat(np.r_[0, 100 * graph.levels], 2)[1:-1], np.repeat(graph.distances_mm, 2)])


def _series(nodes: OwnedNodes, part: str, name: str, points: np.ndarray, colour: Colour) -> Node:
    table = vtkTable()
    for title, values in zip((LEVEL_COLUMN, DISTANCE_COLUMN), points, strict=True):
        column = numpy_to_vtk(np.ascontiguousarray(values, float), deep=True)
        column.SetName(title)
        table.AddColumn(column)
    holder, _ = nodes.node(f"explorer.{part}-table", "vtkMRMLTableNode", f"{name} graph values")
    holder.SetAndObserveTable(table)
    series, is_new = nodes.node(f"explorer.{part}", "vtkMRMLPlotSeriesNode", name)
    series.SetAndObserveTableNodeID(holder.GetID())
    if is_new:
        series.SetPlotType(series.PlotTypeScatter)
        series.SetXColumnName(LEVEL_COLUMN)
        series.SetYColumnName(DISTANCE_COLUMN)
        series.SetMarkerStyle(series.MarkerStyleNone)
        series.SetLineWidth(2.5)
        series.SetColor(*colour)
    return series


def _set_axes(chart: Node, top_mm: float) -> None:
    chart.SetXAxisTitle("Reproducibility threshold (%)")
    chart.SetYAxisTitle(DISTANCE_COLUMN)
    chart.SetXAxisRangeAuto(False)
    chart.SetYAxisRangeAuto(False)
    chart.SetXAxisRange(0, 100)
    chart.SetYAxisRange(0, top_mm)
    chart.SetTitleFontSize(14)
    chart.SetAxisTitleFontSize(12)
    chart.SetAxisLabelFontSize(11)

"""Slicer's table, series, chart and plot view nodes, as every module makes them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkTable

from ...display.colours import Colour
from .owned import Node, OwnedNodes

Axis = tuple[str, float, float]
"""A title, and the least and greatest value."""

_VIEW_CLASS = "vtkMRMLPlotViewNode"


def show_table(nodes: OwnedNodes, role: str, name: str, columns: Mapping[str, np.ndarray]) -> Node:
    """A locked table of numbers."""
    table = vtkTable()
    for title, values in columns.items():
        column = numpy_to_vtk(np.ascontiguousarray(values, float), deep=True)
        column.SetName(title)
        table.AddColumn(column)
    node, _ = nodes.node(role, "vtkMRMLTableNode", name)
    node.SetAndObserveTable(table)
    node.SetLocked(True)
    return node


def show_series(
    nodes: OwnedNodes, role: str, name: str, table: Node, column: str, colour: Colour, width: float
) -> Node:
    """A line of ``column`` over the table's first column."""
    series, _ = nodes.node(role, "vtkMRMLPlotSeriesNode", name)
    series.SetAndObserveTableNodeID(table.GetID())
    series.SetPlotType(series.PlotTypeScatter)
    series.SetXColumnName(table.GetColumnName(0))
    series.SetYColumnName(column)
    series.SetMarkerStyle(series.MarkerStyleNone)
    series.SetLineWidth(width)
    series.SetColor(*colour)
    return series


def fill_chart(chart: Node, title: str, lines: Sequence[Node], across: Axis, up: Axis) -> None:
    """Give a chart its lines, the later on top, and axes. It gets no legend, which would cover them."""
    modifying = chart.StartModify()
    wanted = [line.GetID() for line in lines]
    if wanted != [chart.GetNthPlotSeriesNodeID(n) for n in range(chart.GetNumberOfPlotSeriesNodes())]:
        chart.RemoveAllPlotSeriesNodeIDs()
        for series_id in wanted:
            chart.AddAndObservePlotSeriesNodeID(series_id)
    chart.SetTitle(title)
    chart.SetXAxisTitle(across[0])
    chart.SetYAxisTitle(up[0])
    chart.SetXAxisRangeAuto(False)
    chart.SetYAxisRangeAuto(False)
    chart.SetXAxisRange(*across[1:])
    chart.SetYAxisRange(*up[1:])
    chart.SetLegendVisibility(False)
    chart.SetTitleFontSize(14)
    chart.SetAxisTitleFontSize(12)
    chart.SetAxisLabelFontSize(11)
    chart.Modified()
    chart.EndModify(modifying)


def plot_view(view_name: str, owner: Node, chart: Node) -> Node:
    """The view node of a panel's own plot. It is in no layout, and is not saved."""
    scene = owner.GetScene()
    if (view := scene.GetSingletonNode(view_name, _VIEW_CLASS)) is None:
        view = scene.CreateNodeByClass(_VIEW_CLASS)
        view.UnRegister(None)  # the factory's reference; Python holds its own
        view.SetLayoutName(view_name)
        view.SetSaveWithScene(False)
        view.SetDoPropagatePlotChartSelection(False)  # or any chart that the user shows would replace ours
        view.SetAndObserveParentLayoutNodeID(owner.GetID())
        view = scene.AddNode(view)
    if view.GetPlotChartNodeID() != chart.GetID():
        view.SetPlotChartNodeID(chart.GetID())
    return view


def remove_plot_view(view_name: str, scene: Any) -> None:
    """Remove the view node of a panel's plot, if there is one."""
    if view := scene.GetSingletonNode(view_name, _VIEW_CLASS):
        scene.RemoveNode(view)

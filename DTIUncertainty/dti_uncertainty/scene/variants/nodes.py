"""A comparison in the scene: its table, its chart, and each tract's agreement map and pooled fibers."""

import numpy as np
from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkTable

from ...display.colours import Colour, measure_scale, segmentation_colour
from ...model.geometry.grid import Volume, transform_points
from ...model.plans.variants import TractVariants, VariantComparison
from ..bundles.plot import POSITION_COLUMN, column_name, short_label, shown_unit
from ..mrml.images import show_volume
from ..mrml.models import colour_table, legend_of, show_all_fibers
from ..mrml.owned import Node, OwnedNodes, printable
from ..mrml.plots import fill_chart, show_series, show_table

TABLE, CHART = "variants.table", "variants.chart"
_COLOURS = "variants.colours"
_LINE_STYLES = ("Solid", "Dash", "Dot", "DashDot")


def map_role(tract: int) -> str:
    """The role of a tract's agreement map."""
    return f"variants.agreement{tract}"


def fibers_role(tract: int) -> str:
    """The role of a tract's pooled fibers."""
    return f"variants.pooled{tract}"


def curve_look(variant: int) -> tuple[Colour, str]:
    """A variant's colour and line style. Neighbours differ in both."""
    return segmentation_colour(variant), _LINE_STYLES[variant % len(_LINE_STYLES)]


def show_comparison(
    nodes: OwnedNodes, comparison: VariantComparison, tract: int, measure: str, anew: bool
) -> None:
    """Chart one tract and measure. Unless ``anew``, the other nodes are made only if missing."""
    if anew or not nodes.keep(TABLE):
        _show_rows(nodes, comparison)
    nodes.keep(_COLOURS)
    for number, each in enumerate(comparison.tracts):
        if each.agreement is not None and (anew or not nodes.keep(map_role(number))):
            _show_map(nodes, map_role(number), f"{each.name} agreement", each.agreement)
        if each.pooled and (anew or not nodes.keep(fibers_role(number))):
            fibers = show_all_fibers(nodes, fibers_role(number), f"{each.name} of all variants", each.pooled)
            fibers.SetAndObserveTransformNodeID(None)
            fibers.SetDisplayVisibility(False)
    if comparison.tracts[tract].profiles:
        _show_chart(nodes, comparison.tracts[tract], measure)
    nodes.remove_unwanted()
    nodes.gather("variants", "Comparison")


def heart_of(agreement: Volume) -> np.ndarray:
    """Of the voxels that most variants reach, the one nearest to their middle, in RAS."""
    points = transform_points(agreement.grid.affine, np.argwhere(agreement.data == agreement.data.max()))
    return np.asarray(points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()])


def _show_rows(nodes: OwnedNodes, comparison: VariantComparison) -> None:
    rows, table = (
        [(tract.name, *row) for tract in comparison.tracts for row in comparison.rows(tract)],
        vtkTable(),
    )
    for title, cells in zip(("Tract", *comparison.columns), zip(*rows, strict=True), strict=True):
        column = vtkStringArray()
        column.SetName(title)
        for cell in cells:
            column.InsertNextValue(printable(cell).replace('"', "'"))  # a saved table cannot hold those
        table.AddColumn(column)
    node, _ = nodes.node(TABLE, "vtkMRMLTableNode", "Comparison table")
    node.SetAndObserveTable(table)
    node.SetUseColumnTitleAsColumnHeader(True)
    node.SetLocked(True)


def _show_map(nodes: OwnedNodes, role: str, name: str, agreement: Volume) -> None:
    node = show_volume(nodes, role, name, agreement, 1.0)
    node.SetAndObserveTransformNodeID(None)
    display = node.GetDisplayNode()
    colours = colour_table(nodes, _COLOURS, "Agreement colours", measure_scale())
    display.SetAndObserveColorNodeID(colours.GetID())
    display.SetInterpolate(False)
    display.SetThreshold(1e-3, 2)
    display.ApplyThresholdOn()
    legend = legend_of(nodes, node)
    legend.SetTitleText("Share of\nvariants")
    legend.SetLabelFormat("%.2f")
    legend.SetVisibility2D(True)
    legend.SetVisibility3D(False)


def _show_chart(nodes: OwnedNodes, tract: TractVariants, key: str) -> None:
    lines: list[Node] = []
    for number, result in enumerate(tract.results):
        if profile := result.profile:
            means = {
                column_name(name, measure, "mean"): measure.mean * shown_unit(measure)[1]
                for name, measure in profile.measures.items()
            }
            columns = {POSITION_COLUMN: profile.positions_mm, "Fibers": profile.fiber_counts, **means}
            table = show_table(nodes, f"variants.values{number}", f"{tract.name}, {profile.name}", columns)
            column, (colour, style) = column_name(key, profile.measures[key], "mean"), curve_look(number)
            lines.append(show_series(nodes, f"variants.mean{number}", profile.name, table, column, colour, 2))
            lines[-1].SetLineStyle(getattr(lines[-1], f"LineStyle{style}"))
    first = tract.profiles[0]
    values = np.concatenate([profile.measures[key].mean for profile in tract.profiles])
    low, high = np.array([np.nanmin(values), np.nanmax(values)], float) * shown_unit(first.measures[key])[1]
    room = 0.06 * (high - low) or 0.5
    across = f"From {first.ends[0]} to {first.ends[1]} (mm)", first.positions_mm[0], first.positions_mm[-1]
    up = short_label(key, first.measures[key]), low - room, high + room
    chart, _ = nodes.node(CHART, "vtkMRMLPlotChartNode", "Comparison plot")
    fill_chart(chart, printable(tract.name), lines, across, up)

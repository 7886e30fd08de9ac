"""The accuracy along a bundle as a table and a chart."""

import numpy as np

from ...display.colours import segmentation_colour
from ...model.scans.phantom import Accuracy
from ..owned import OwnedNodes, printable
from ..plots import fill_chart, show_series, show_table

PLOT_NOTE = (
    "Solid: from the backbone to the farthest fiber. Dashed: the farthest that the border lies from any "
    "fiber. Dotted: the nearest that it comes to a fiber inside."
)

_CURVES = {
    "backbone_mm": "Farthest from backbone (mm)",
    "uncovered_mm": "Border uncovered (mm)",
    "border_mm": "Nearest to border (mm)",
}


def show_accuracy(nodes: OwnedNodes, found: Accuracy) -> None:
    """The roles accuracy.table and accuracy.chart. Places without fibers hold NaN."""
    curves = {title: getattr(found, name) for name, title in _CURVES.items()}
    counts = {"Position (mm)": found.position_mm, "Fibers": found.fibers, "Outside": found.fibers_outside}
    table = show_table(nodes, "accuracy.table", f"{found.bundle} accuracy values", counts | curves)
    lines = [
        show_series(nodes, f"accuracy.curve{n}", title, table, title, segmentation_colour(n), 2)
        for n, title in enumerate(curves)
    ]
    for line, style in zip(lines, ("Solid", "Dash", "Dot"), strict=True):
        line.SetLineStyle(getattr(line, f"LineStyle{style}"))
    chart, _ = nodes.node("accuracy.chart", "vtkMRMLPlotChartNode", f"{found.bundle} accuracy plot")
    across = "Along the backbone (mm)", 0, found.position_mm[0] + found.position_mm[-1]
    up = "Distance (mm)", 0, np.ceil(1.05 * np.nanmax(list(curves.values())))
    fill_chart(chart, printable(found.bundle), lines, across, up)
    nodes.gather("accuracy", "Phantom accuracy")

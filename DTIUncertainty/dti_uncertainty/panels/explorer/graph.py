"""The minimal distance graph in the panel."""

from collections.abc import Callable

import slicer

from ...scene.explorer.plot import level_at, plot_view, remove_plot_view
from ...scene.owned import Node
from .clicks import ClickFilter

_HEIGHT_PX = 210


class GraphView:
    """Slicer's plot view. Its own signal fires only on a data point, so clicks are read off the axis."""

    def __init__(self, level_chosen: Callable[[float], None]) -> None:
        self.widget = slicer.qMRMLPlotView()
        self.widget.setMRMLScene(slicer.mrmlScene)
        self.widget.setFixedHeight(_HEIGHT_PX)
        self.widget.toolTip = "Click to set the threshold."
        self._level_chosen = level_chosen
        self._clicks = ClickFilter(self.widget, self._click)

    def show(self, owner: Node | None, chart: Node | None) -> None:
        """Without a chart, the view and its node go."""
        self.widget.visible = chart is not None
        if chart is None:
            self.widget.setMRMLPlotViewNode(None)
            remove_plot_view(slicer.mrmlScene)
        else:
            self.widget.setMRMLPlotViewNode(plot_view(owner, chart))

    def _click(self, across: float, _down: float) -> None:
        if (level := level_at(self.widget.chart(), across)) is not None:
            self._level_chosen(level)

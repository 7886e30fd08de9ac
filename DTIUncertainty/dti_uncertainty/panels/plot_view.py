"""A chart inside a panel."""

import slicer

from ..scene.mrml.owned import Node
from ..scene.mrml.plots import plot_view, remove_plot_view


class PlotView:
    """A plot, whose ``widget`` goes in a layout. ``view_name`` sets its node apart from other panels'."""

    def __init__(self, view_name: str, height_px: int) -> None:
        self._view_name = view_name
        self.widget = slicer.qMRMLPlotView()
        self.widget.setMRMLScene(slicer.mrmlScene)
        self.widget.setFixedHeight(height_px)

    def show(self, owner: Node | None, chart: Node | None) -> None:
        """Show a chart. Without one, hide the view and remove its node."""
        self.widget.visible = chart is not None
        if chart is None:
            self.widget.setMRMLPlotViewNode(None)
            remove_plot_view(self._view_name, slicer.mrmlScene)
        else:
            self.widget.setMRMLPlotViewNode(plot_view(self._view_name, owner, chart))

"""The minimal distance graph in the panel."""

from collections.abc import Callable

from ...scene.explorer.plot import level_at
from ..plot_view import PlotView
from .clicks import ClickFilter

_HEIGHT_PX = 210


class GraphView(PlotView):
    """Slicer's plot view. Its own signal fires only on a data point, so clicks are read off the axis."""

    def __init__(self, level_chosen: Callable[[float], None]) -> None:
        super().__init__("DTITumorDistanceGraph", _HEIGHT_PX)
        self.widget.toolTip = "Click to set the threshold."
        self._level_chosen = level_chosen
        self._clicks = ClickFilter(self.widget, self._click)

    def _click(self, across: float, _down: float) -> None:
        if (level := level_at(self.widget.chart(), across)) is not None:
            self._level_chosen(level)

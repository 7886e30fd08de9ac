"""The explorer's pictures: the unfolded maps, one per segmentation, and the minimal distance graph."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import qt

from ...scene.explorer.plot import level_at
from ..drag_picture import ClickFilter, DragPicture
from ..plot_view import PlotView
from ..widgets import message_label

_HEIGHT_PX = 210


class MapGrid:
    """Titled maps, two abreast. ``clicked`` gets a map's number and the shares of its width and height."""

    def __init__(self, clicked: Callable[[int, float, float], None]) -> None:
        self.widget = qt.QWidget()
        self.pictures: list[DragPicture] = []
        self._titles: list[Any] = []
        self._filters: list[ClickFilter] = []
        self._clicked = clicked
        self._grid = qt.QGridLayout(self.widget)
        self._grid.setContentsMargins(0, 0, 0, 0)

    def show(self, maps: Sequence[tuple[str, np.ndarray | None]]) -> None:
        """Titles and pictures. A single map needs no title."""
        while len(self.pictures) < len(maps):
            self._add()
        for number, (title, shown) in enumerate(zip(self._titles, self.pictures, strict=True)):
            text, picture = maps[number] if number < len(maps) else ("", None)
            title.text = text
            title.visible = picture is not None and len(maps) > 1
            shown.widget.visible = picture is not None
            if picture is not None:
                shown.show_picture(picture)
        self._grid.setColumnStretch(0, 1)
        self._grid.setColumnStretch(1, int(len(maps) > 1))

    def _add(self) -> None:
        number, title, picture = len(self.pictures), message_label(), DragPicture()
        label = picture.widget
        label.toolTip = "The tumor's surface seen from outside. Click to read a distance."
        self._grid.addWidget(title, 2 * (number // 2), number % 2)
        self._grid.addWidget(label, 2 * (number // 2) + 1, number % 2)
        self._filters.append(ClickFilter(label, functools.partial(self._clicked, number)))
        self._titles.append(title)
        self.pictures.append(picture)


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

"""Pictures and other widgets that report the mouse, for which Qt has no signal."""

from collections.abc import Callable
from typing import Any

import numpy as np
import qt

from ..display.chart import Axes
from .widgets import Widget

Report = Callable[[float, float], None]


class DragPicture(qt.QObject):
    """Put ``widget`` in a layout: the picture fills its width, and keeps its shape.

    A drag starts with the left button within the axes, and may leave them. The mouse is read by an event
    filter, as in Slicer's own Python modules: PythonQt offers no base class handler to call from an override.
    """

    def __init__(
        self, pressed: Report | None = None, dragged: Report | None = None, released: Report | None = None
    ) -> None:
        widget = qt.QLabel()
        qt.QObject.__init__(self, widget)
        self.widget = widget
        self._pressed, self._dragged, self._released = pressed, dragged, released
        self._axes: Axes | None = None
        self._shape, self._dragging = (1, 2), False
        widget.setScaledContents(True)
        widget.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
        widget.installEventFilter(self)

    def show_picture(self, picture: np.ndarray, axes: Axes | None = None) -> None:
        """uint8 [row, column, 3]. Without ``axes``, the mouse is not reported."""
        self._shape, self._axes = (picture.shape[0], picture.shape[1]), axes
        pixmap, header = qt.QPixmap(), f"P6 {picture.shape[1]} {picture.shape[0]} 255\n"
        pixmap.loadFromData(qt.QByteArray(header.encode() + picture.tobytes()))  # PPM needs no compression
        self.widget.setPixmap(pixmap)
        self._fit()

    def eventFilter(self, _watched: Any, event: Any) -> bool:
        """Called by Qt."""
        kind, axes = event.type(), self._axes
        is_press = kind in (qt.QEvent.MouseButtonPress, qt.QEvent.MouseButtonDblClick)
        if kind == qt.QEvent.Resize:
            self._fit()
        if axes is None or not (is_press or kind in (qt.QEvent.MouseMove, qt.QEvent.MouseButtonRelease)):
            return False
        if kind != qt.QEvent.MouseMove and event.button() != qt.Qt.LeftButton:
            return False
        row = (event.pos().y() + 0.5) * self._shape[0] / self.widget.height
        x, y = axes.data(row, (event.pos().x() + 0.5) * self._shape[1] / self.widget.width)
        if is_press:
            self._dragging = axes.x[0] <= x <= axes.x[1] and axes.y[0] <= y <= axes.y[1]
        if not self._dragging:
            return False
        self._dragging = kind != qt.QEvent.MouseButtonRelease
        if report := self._pressed if is_press else self._dragged if self._dragging else self._released:
            report(x, y)
        return True

    def _fit(self) -> None:
        self.widget.setFixedHeight(max(round(self.widget.width * self._shape[0] / self._shape[1]), 1))


class ClickFilter(qt.QObject):
    """Reports left clicks and drags as shares of the widget's width and height, and keeps them from it."""

    def __init__(self, widget: Widget, clicked: Callable[[float, float], None]) -> None:
        qt.QObject.__init__(self, widget)
        self._widget, self._clicked = widget, clicked
        widget.installEventFilter(self)

    def eventFilter(self, _watched: Any, event: Any) -> bool:
        """Called by Qt."""
        is_mouse = event.type() in (qt.QEvent.MouseButtonPress, qt.QEvent.MouseMove)
        if not is_mouse or not event.buttons() & qt.Qt.LeftButton:
            return False
        self._clicked(event.pos().x() / self._widget.width, event.pos().y() / self._widget.height)
        return True

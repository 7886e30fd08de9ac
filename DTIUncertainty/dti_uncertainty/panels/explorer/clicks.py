"""Mouse clicks on widgets that have no signal for them."""

from collections.abc import Callable
from typing import Any

import qt

from ..widgets import Widget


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

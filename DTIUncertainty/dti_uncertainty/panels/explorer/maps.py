"""The unfolded maps in the panel, one per segmentation."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import qt

from ...display.images import png_bytes
from ..widgets import message_label
from .clicks import ClickFilter


class MapLabel(qt.QLabel):
    """A picture that fills the width it is given, and keeps its shape."""

    def __init__(self) -> None:
        qt.QLabel.__init__(self)
        self._aspect = 0.5
        self.setScaledContents(True)
        self.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
        self.setToolTip("The tumor's surface seen from outside. Click to read a distance.")

    def show_picture(self, picture: np.ndarray) -> None:
        """uint8 [row, column, 3]."""
        pixmap = qt.QPixmap()
        pixmap.loadFromData(qt.QByteArray(png_bytes(picture)))
        self.setPixmap(pixmap)
        self._aspect = picture.shape[0] / picture.shape[1]
        self.resizeEvent(None)

    def resizeEvent(self, _event: Any) -> None:
        """Called by Qt."""
        self.setFixedHeight(round(self._aspect * self.width))


class MapGrid:
    """Titled maps, two abreast. ``clicked`` gets a map's number and the shares of its width and height."""

    def __init__(self, clicked: Callable[[int, float, float], None]) -> None:
        self.widget = qt.QWidget()
        self.labels: list[MapLabel] = []
        self._titles: list[Any] = []
        self._filters: list[ClickFilter] = []
        self._clicked = clicked
        self._grid = qt.QGridLayout(self.widget)
        self._grid.setContentsMargins(0, 0, 0, 0)

    def show(self, maps: Sequence[tuple[str, np.ndarray | None]]) -> None:
        """Titles and pictures. A single map needs no title."""
        while len(self.labels) < len(maps):
            self._add()
        for number, (title, label) in enumerate(zip(self._titles, self.labels, strict=True)):
            text, picture = maps[number] if number < len(maps) else ("", None)
            title.text = text
            title.visible = picture is not None and len(maps) > 1
            label.setVisible(picture is not None)
            if picture is not None:
                label.show_picture(picture)
        self._grid.setColumnStretch(0, 1)
        self._grid.setColumnStretch(1, int(len(maps) > 1))

    def _add(self) -> None:
        number, title, label = len(self.labels), message_label(), MapLabel()
        self._grid.addWidget(title, 2 * (number // 2), number % 2)
        self._grid.addWidget(label, 2 * (number // 2) + 1, number % 2)
        self._filters.append(ClickFilter(label, functools.partial(self._clicked, number)))
        self._titles.append(title)
        self.labels.append(label)

"""Every property of one interval."""

from collections.abc import Callable
from typing import Any

import ctk
import numpy as np
import qt

from ...display.confidence_histogram import with_bounds
from ...model.plans.wording import counted
from ...model.styles.intervals import IntervalStyle, Look
from ...scene.confidence.logic import ConfidenceLogic
from ..settings_form import SettingsForm
from ..widgets import ChoiceBox, Widget, button, number_box, quiet, row


class OneInterval:
    """Fills ``form`` for the interval ``number``. ``changed`` follows each change."""

    def __init__(self, form: Widget, logic: ConfidenceLogic, changed: Callable[[], None]) -> None:
        self._logic, self._changed, self.number = logic, changed, 0
        self.choice = ChoiceBox(self._choose, "The interval to edit")
        self.low = number_box(0, 1, 3, lambda value: self._bound(low=value), "The interval's lower bound")
        self.high = number_box(0, 1, 3, lambda value: self._bound(high=value), "The interval's upper bound")
        self.scale = qt.QLabel()
        self.colour, self.outline_colour = (
            self._picker("colour", "Fill"),
            self._picker("outline_colour", "Outline"),
        )
        self.look: SettingsForm = SettingsForm(Look, [], lambda: self._edit(**self.look.values()))
        self.remove = button("Remove", self._remove, "Leave this interval's fibers out of the picture")
        self.remove.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        form.addRow("Interval:", row(self.choice.widget, self.remove))
        form.addRow(self.scale, row(self.low, self.high))
        form.addRow("Colours:", row(self.colour, self.outline_colour))
        form.addRow(self.look.widget)

    def show(self) -> None:
        style, fibers = self._style, self._logic.fibers
        labels = [label.capitalize() for label in style.labels()]
        self.number = min(self.number, len(labels) - 1)
        if fibers:
            counts = np.bincount(style.members(fibers.confidences) + 1, minlength=len(labels) + 1)[1:]
            labels = [f"{label}: {counted(int(n), 'fiber')}" for label, n in zip(labels, counts, strict=True)]
        self.choice.show({str(n): label for n, label in enumerate(labels)}, str(self.number))
        interval = style.intervals[self.number]
        self.scale.text = f"{style.scale.capitalize()}:"
        self.remove.enabled = len(labels) > 1
        self.look.show(interval.look)
        with quiet(self.low, self.high, self.colour, self.outline_colour):
            self.low.value, self.high.value = interval.low, interval.high
            self.colour.color = qt.QColor.fromRgbF(*interval.colour)
            self.outline_colour.color = qt.QColor.fromRgbF(*interval.outline_colour)

    @property
    def _style(self) -> IntervalStyle:
        return self._logic.state.style

    def _picker(self, name: str, text: str) -> Widget:
        picker = ctk.ctkColorPickerButton()
        picker.text, picker.displayColorName = text, False
        picker.toolTip = f"The colour of the interval's {text.lower()}"
        picker.connect(
            "colorChanged(QColor)", lambda c: self._edit(**{name: (c.redF(), c.greenF(), c.blueF())})
        )
        return picker

    def _choose(self, key: str) -> None:
        self.number = int(key)
        self._changed()

    def _bound(self, **bound: float) -> None:
        interval = self._style.intervals[self.number]
        self._set(
            with_bounds(self._style, self.number, **{"low": interval.low, "high": interval.high} | bound)
        )

    def _edit(self, **values: Any) -> None:
        self._set(self._style.with_interval(self.number, **values))

    def _remove(self) -> None:
        intervals = self._style.intervals
        self._set(IntervalStyle(intervals[: self.number] + intervals[self.number + 1 :], self._style.scale))

    def _set(self, style: IntervalStyle) -> None:
        self._logic.change(style=style)
        self._changed()

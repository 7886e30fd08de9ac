"""The intervals: how they are divided and look, and the histogram in which they are dragged."""

import re
from collections.abc import Callable
from pathlib import Path

import qt

from ...display.chart import Axes
from ...display.confidence_histogram import IntervalDrag, first_shown, histogram_picture
from ...model.errors import InputError
from ...model.styles.intervals import DIVISIONS, PRESETS, Look
from ...scene.confidence.logic import ConfidenceLogic
from ...scene.confidence.style_file import read_style, write_style
from ..drag_picture import DragPicture
from ..page import Section
from ..widgets import ChoiceBox, Widget, add_rows, button, message_label, quiet, row
from .one_interval import OneInterval

_PROPERTIES = {entry.name: entry for entry in Look.declarations()}
_FILES = "Interval styles (*.json)"
_HINT = "Drag a side to move a bound, up or down to set the height, or sideways to move the interval."


class IntervalSection(Section[ConfidenceLogic]):
    """Fills ``form``, and ``details`` with one interval's properties."""

    def __init__(
        self, form: Widget, logic: ConfidenceLogic, changed: Callable[[], None], details: Widget
    ) -> None:
        super().__init__(logic, changed)
        self._axes: Axes | None = None
        self._drag: IntervalDrag | None = None
        self._first = 0.0
        self.division = ChoiceBox(self._divide, "How the fibers are divided into intervals")
        self.preset = ChoiceBox(self._apply_preset, "Restyles all intervals, and keeps their bounds")
        self.count = qt.QSpinBox()
        self.count.setRange(1, 100)
        self.count.keyboardTracking = False
        self.count.toolTip = "The number of intervals"
        self.count.connect("valueChanged(int)", lambda _count: self._divide(logic.state.division))
        self.percentages = qt.QLineEdit()
        self.percentages.toolTip = "One interval up to each percentage of the most confident fibers"
        self.percentages.connect("editingFinished()", self._percentages_edited)
        self.height = ChoiceBox(
            lambda _name: changed(), "What a rectangle's height in the histogram stands for"
        )
        self.histogram = DragPicture(self._press, self._move, self._release)
        self.hint = message_label(_HINT)
        self.save = button("Save style…", self._save, "The intervals' bounds and looks, as a JSON file")
        self.load = button("Load style…", self._load, "Replaces the intervals' bounds and looks")
        form.addRow("Divide by:", row(self.division.widget, self.count, self.percentages))
        form.addRow("Preset:", self.preset.widget)
        form.addRow("Height sets:", self.height.widget)
        add_rows(form, self.histogram.widget, self.hint, row(self.save, self.load), self.bar.widget)
        self.one = OneInterval(details, logic, changed)

    def show(self) -> None:
        state, fibers = self.logic.state, self.logic.fibers
        _show_choice(self.division, DIVISIONS, state.division if state.has_division else "")
        _show_choice(self.preset, PRESETS, state.preset if state.has_preset else "")
        self.height.show({name: entry.label for name, entry in _PROPERTIES.items()}, self.height.key)
        with quiet(self.count, self.percentages):
            self.count.value = len(state.style.intervals)
            self.percentages.text = self._percentages_text()
        self.percentages.visible = state.division == "percentages"
        self.count.visible = state.division != "percentages"
        self.one.show()
        self.histogram.widget.visible = self.hint.visible = fibers is not None
        if fibers:
            entry = _PROPERTIES[self.height.key]
            if self._drag is None:  # the axis must not move under the mouse
                self._first = first_shown(fibers.confidences, state.style)
            picture, self._axes = histogram_picture(
                fibers.confidences, state.style, entry, self.one.number, self._first
            )
            self.histogram.show_picture(picture, self._axes)

    def _percentages_text(self) -> str:
        return ", ".join(f"{share:g}" for share in self.logic.state.percentages)

    def _percentages_edited(self) -> None:
        if self.percentages.text != self._percentages_text():  # the signal also comes when the focus leaves
            self._divide("percentages")

    def _divide(self, division: str) -> None:
        def divide() -> None:
            self.logic.divide(division, self.count.value, _numbers(self.percentages.text))

        self.act(divide if division else lambda: None)

    def _apply_preset(self, preset: str) -> None:
        if preset:
            self.logic.apply_preset(preset)
        self.changed()

    def _press(self, x: float, y: float) -> None:
        if (fibers := self.logic.fibers) and self._axes:
            entry, style = _PROPERTIES[self.height.key], self.logic.state.style
            self._drag = IntervalDrag(fibers.confidences, style, entry, self._axes, x, y)
            if self._drag.number is not None:
                self.one.number = self._drag.number
            self.show()

    def _move(self, x: float, y: float, settled: bool = False) -> None:
        if self._drag:
            self.logic.change(settled, style=self._drag.to(x, y))
            self.show()

    def _release(self, x: float, y: float) -> None:
        self._move(x, y, settled=True)
        self._drag = None
        self.show()

    def _save(self) -> None:
        if name := qt.QFileDialog.getSaveFileName(self.save, "Save the style", "intervals.json", _FILES):
            with self.bar.reporting():
                write_style(self.logic.state.style, Path(name))
                self.bar.say(f"Saved {name}.")

    def _load(self) -> None:
        if name := qt.QFileDialog.getOpenFileName(self.load, "Load a style", "", _FILES):
            self.act(lambda: self.logic.change(style=read_style(Path(name))))


def _show_choice(box: ChoiceBox, names: tuple[str, ...], name: str) -> None:
    box.show({each: each.capitalize() for each in names} | ({} if name else {"": "Custom"}), name)


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in re.findall(r"[^\s,;%]+", text)]
    except ValueError:
        raise InputError(f"'{text}' is not a list of percentages. Write them as 10, 25, 100.") from None

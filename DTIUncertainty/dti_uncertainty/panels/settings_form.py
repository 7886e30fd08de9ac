"""A form whose fields derive from the declarations of a settings class."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import qt

from ..model.declared import Declaration, Declared
from .widgets import Widget, quiet


class SettingsForm:
    """One field per setting of ``groups``, or of all groups if there are none. ``changed`` gets no argument.

    A value that is shown keeps all its digits until the user edits that field. The settings named
    in ``percentages`` are shares from 0 to 1, and are shown from 0 to 100.
    """

    def __init__(
        self,
        settings_class: type[Declared],
        groups: Sequence[str],
        changed: Callable[[], None],
        percentages: Collection[str] = (),
    ) -> None:
        self.widget = qt.QWidget()
        self.fields: dict[str, Widget] = {}
        self._entries = settings_class.declarations(*groups)
        self._values: dict[str, Any] = {}
        self._changed, self._percentages = changed, percentages
        form = qt.QFormLayout(self.widget)
        form.setContentsMargins(0, 0, 0, 0)
        form.setRowWrapPolicy(qt.QFormLayout.WrapLongRows)  # in a large font
        for entry in self._entries:
            self.fields[entry.name] = self._field(entry)
            form.addRow(f"{entry.label}:", self.fields[entry.name])
        self.show(settings_class())

    def values(self) -> dict[str, Any]:
        """This form's settings, by name."""
        return dict(self._values)

    def show(self, settings: Declared) -> None:
        """Fill the fields, without calling ``changed``."""
        for entry in self._entries:
            field, value = self.fields[entry.name], getattr(settings, entry.name)
            self._values[entry.name] = value
            with quiet(field):
                if entry.choices:
                    field.setCurrentIndex(entry.choices.index(value))
                else:
                    field.setValue(100 * value if entry.name in self._percentages else value)

    def hide(self, names: Collection[str]) -> None:
        """Hide these settings' rows, and show the others."""
        for name, field in self.fields.items():
            field.visible = self.widget.layout().labelForField(field).visible = name not in names

    def show_only(self, entries: Collection[Declaration]) -> None:
        """Hide the rows of all other settings."""
        self.hide(set(self.fields) - {entry.name for entry in entries})

    def _field(self, entry: Declaration) -> Widget:
        is_share = entry.name in self._percentages

        def edited(value: Any) -> None:
            value = round(value / 100, 9) if is_share else value
            self._values[entry.name] = entry.choices[value] if entry.choices else value
            self._changed()

        if entry.choices:
            field = qt.QComboBox()
            field.addItems(list(entry.choices))
            signal = "currentIndexChanged(int)"
        elif isinstance(entry.default, int):
            field = qt.QSpinBox()
            field.setRange(int(entry.low), int(entry.high))
            signal = "valueChanged(int)"
        else:
            scale = 100 if is_share else 1
            field = _decimal_box(scale * entry.low, scale * entry.high)
            signal = "valueChanged(double)"
        if not entry.choices:
            field.suffix = " %" if is_share else f" {entry.unit}" if entry.unit else ""
            field.keyboardTracking = False
        field.toolTip = entry.help
        field.connect(signal, edited)
        return field


def _decimal_box(low: float, high: float) -> Widget:
    span = high - low
    box = qt.QDoubleSpinBox()
    box.decimals = 3 if span <= 1 else 2 if span <= 10 else 1
    box.singleStep = 0.01 if span <= 1 else 0.1 if span <= 10 else 1.0
    box.setRange(low, high)
    return box

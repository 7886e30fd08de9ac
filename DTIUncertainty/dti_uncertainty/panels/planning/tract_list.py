"""The list of tracts, and the regions of the one that is selected."""

from collections.abc import Callable
from dataclasses import replace

import qt

from ...model.tracking.presets import PRESETS
from ...scene.module.sources import Slot
from ...scene.mrml.owned import printable
from ...scene.planning.state import TractChoice
from ..widgets import Widget, button, column, message_label, quiet, row
from .region_row import RegionRow

_OTHER = "Other tract"


class TractList:
    """Lists and edits the tracts. ``changed`` gets all of them after each edit."""

    def __init__(self, form: Widget, changed: Callable[[tuple[TractChoice, ...]], None]) -> None:
        self._changed = changed
        self._tracts: tuple[TractChoice, ...] = ()
        self._current = 0
        self.rows: list[RegionRow] = []
        self.presets = qt.QComboBox()
        self.presets.addItems([*PRESETS, _OTHER])
        self.presets.toolTip = "The tract to add. A preset says where to draw its regions."
        self.add = button(
            "Add tract", self._add_tract, "Adds the tract on the left, with its regions still empty"
        )
        self.remove = button("Remove", lambda: self._replace(None), "Remove the selected tract")
        self.list = qt.QListWidget()
        self.list.toolTip = "Select a tract to edit its regions"
        self.list.connect("currentRowChanged(int)", self._select)
        self.name = qt.QLineEdit()
        self.name.toolTip = "The tract's name in the results, the report and the export"
        self.name.connect("editingFinished()", self._rename)
        self.add_include = button("Add AND region", lambda: self._add_slot("include"), "Fibers must pass it")
        self.add_exclude = button(
            "Add NOT region", lambda: self._add_slot("exclude"), "Fibers must not pass it"
        )
        self.hint = message_label()
        self.hint.styleSheet = "font-style: italic"
        self._holder, naming = column(), row(qt.QLabel("Name:"), self.name, self.remove)
        self._editor = column(
            self.list, naming, self._holder, row(self.add_include, self.add_exclude), self.hint
        )
        form.addRow(row(self.presets, self.add))
        form.addRow(self._editor)

    def show(self, tracts: tuple[TractChoice, ...]) -> None:
        """Show these tracts, and the selected one's regions, without calling back."""
        self._tracts, self._current = tracts, max(0, min(self._current, len(tracts) - 1))
        with quiet(self.list):
            if [self.list.item(n).text() for n in range(self.list.count)] != [tract.name for tract in tracts]:
                self.list.clear()
                self.list.addItems([tract.name for tract in tracts])
            self.list.setCurrentRow(self._current)
        self._editor.visible = bool(tracts)
        self.list.visible = len(tracts) > 1
        self.list.setFixedHeight(self.list.sizeHintForRow(0) * min(len(tracts), 6) + 6)
        self._show_tract(tracts[self._current] if tracts else TractChoice(""))

    def _show_tract(self, tract: TractChoice) -> None:
        self.name.text = tract.name
        self.hint.text, self.hint.visible = tract.hint, bool(tract.hint)
        while len(self.rows) < len(tract.slots):
            self._add_row(len(self.rows))
        for number, region in enumerate(self.rows):
            region.widget.visible = used = number < len(tract.slots)
            region.show(tract.slots[number] if used else Slot("seed"), tract.name)

    def _add_row(self, number: int) -> None:
        def changed(slot: Slot | None) -> None:
            tract = self._tracts[self._current]
            slots = (*tract.slots[:number], *([slot] if slot else []), *tract.slots[number + 1 :])
            self._replace(replace(tract, slots=slots))

        self.rows.append(RegionRow(changed))
        self._holder.layout().addWidget(self.rows[-1].widget)

    def _select(self, number: int) -> None:
        self._current = number
        self.show(self._tracts)

    def _add_tract(self) -> None:
        name = self.presets.currentText
        tract = TractChoice.of_preset(name) if name in PRESETS else TractChoice(name)
        self._current = len(self._tracts)
        self._changed((*self._tracts, replace(tract, name=self._unused(name))))

    def _add_slot(self, role: str) -> None:
        tract = self._tracts[self._current]
        self._replace(replace(tract, slots=(*tract.slots, Slot(role))))

    def _rename(self) -> None:
        if self._tracts:
            tract, name = self._tracts[self._current], printable(self.name.text).strip()
            self._replace(tract if name in ("", tract.name) else replace(tract, name=self._unused(name)))

    def _unused(self, name: str) -> str:
        taken = {tract.name for tract in self._tracts}
        candidates = (name, *(f"{name} {n}" for n in range(2, len(taken) + 2)))
        return next(candidate for candidate in candidates if candidate not in taken)

    def _replace(self, tract: TractChoice | None) -> None:
        tracts, number = self._tracts, self._current
        self._changed((*tracts[:number], *([tract] if tract else []), *tracts[number + 1 :]))

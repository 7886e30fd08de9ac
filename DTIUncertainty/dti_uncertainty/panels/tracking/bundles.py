"""The list of tracked bundles, how they are drawn, and what can be done with them."""

from collections.abc import Callable
from pathlib import Path

import qt

from ...model.errors import InputError
from ...model.styles.fiber_style import FiberStyle
from ...scene.mrml.remarks import STALE
from ...scene.tracking.comparison import Pair, comparison_lines, write_comparison
from ...scene.tracking.entry import Entry
from ...scene.tracking.logic import Tracker
from ..page import Section
from ..settings_form import SettingsForm
from ..widgets import Widget, add_rows, caution_label, message_label, quiet, row, say

_FILES = "Fibers (*.vtp *.vtk *.tck *.trk *.trx)"


class BundleSection(Section[Tracker]):
    """The style and the buttons act on the selected bundles."""

    def __init__(self, form: Widget, logic: Tracker, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.selected: list[Entry] = []
        self._listed: list[tuple[Entry, str]] = []
        self.list = qt.QListWidget()
        self.list.setSelectionMode(qt.QAbstractItemView.ExtendedSelection)
        self.list.setFixedHeight(84)
        self.list.toolTip = "Hold Ctrl to select several."
        self.list.connect("itemSelectionChanged()", self._selection_changed)
        self.style = SettingsForm(FiberStyle, [], lambda: self.act(self._restyle))
        self.notes, self.warnings, self.comparison = message_label(), caution_label(), message_label()
        self.comparison.styleSheet = (
            "background-color: rgba(86, 180, 233, 45); border-radius: 3px; padding: 5px"
        )
        self.retrack = self._button(
            "Re-track", self._retrack, "Its own regions, by the method and settings above"
        )
        self.merge = self._button("Merge", self._merge, "One bundle in place of the selected ones")
        self.compare = self._button("Compare", self._compare, "Fiber count, sheath volume and Dice of two")
        self.save = self._button("Save…", self._save, "As .vtp, .vtk, .tck, .trk or .trx")
        self.delete = self._button("Delete", lambda: logic.delete(self.selected), "Remove from the scene")
        buttons = row(self.retrack, self.merge, self.compare, self.save, self.delete)
        add_rows(form, self.bar.widget, self.list, buttons, self.style.widget)
        add_rows(form, self.comparison, self.notes, self.warnings)

    def show(self) -> None:
        logic = self.logic
        self.selected = [entry for entry in logic.entries if entry in self.selected]
        self._fill_list()
        count = len(self.selected)
        self.retrack.enabled = self.save.enabled = count == 1
        self.merge.enabled, self.compare.enabled, self.delete.enabled = count > 1, count == 2, count > 0
        self.style.show(logic.state.style)
        self.style.hide(["radius"] if logic.state.style.shape == "lines" else [])
        notes = self.selected[0].facts.notes if count == 1 else []
        say(self.notes, *notes[:1])
        stale = (
            f"{entry.name} is stale. {why} Track it again." for entry, why in logic.stale_bundles.items()
        )
        say(self.warnings, *stale, *notes[1:])
        with self.bar.reporting():
            say(self.comparison)
            say(self.comparison, *(comparison_lines(logic.owner) if logic.entries else ()))

    def track(self, again: Entry | None = None) -> None:
        """A new bundle, or one in place of ``again``. Call it through ``act``."""
        self.submit(self.logic.request(again), lambda *result: self._pick(self.logic.accept(*result)))

    def retrack_if(self, fits: Callable[[Entry], bool]) -> Entry | None:
        """Track the selected bundle again, and return it, if it alone is selected and ``fits``."""
        if len(self.selected) != 1 or not fits(entry := self.selected[0]):
            return None
        self.act(lambda: self.track(entry))
        return entry

    def _button(self, text: str, action: Callable[[], None], tip: str) -> Widget:
        widget = self.button(text, action, tip)
        widget.minimumWidth = 50
        return widget

    def _fill_list(self) -> None:
        listed = [
            (e, f"{e.name}{STALE * (e in self.logic.stale_bundles)}: {e.facts.method}, {e.count_text()}")
            for e in self.logic.entries
        ]
        with quiet(self.list):
            if listed != self._listed:
                self._listed = listed
                self.list.clear()
                self.list.addItems([text for _, text in listed])
            for number, (entry, _) in enumerate(listed):
                self.list.item(number).setSelected(entry in self.selected)

    def _selection_changed(self) -> None:
        self.logic.refresh()
        chosen = (entry for n, (entry, _) in enumerate(self._listed) if self.list.item(n).isSelected())
        self.selected = [entry for entry in chosen if entry in self.logic.entries]
        self.change(**({"style": self.selected[0].state.style} if len(self.selected) == 1 else {}))

    def _pick(self, entry: Entry) -> None:
        self.selected = [entry]

    def _restyle(self) -> None:
        self.logic.change(style=FiberStyle(**self.style.values()))
        self.logic.restyle(self.selected)

    def _one(self) -> Entry:
        if len(self.selected) != 1:
            raise InputError("Select one bundle in the list.")
        return self.selected[0]

    def _retrack(self) -> None:
        self.track(self._one())

    def _merge(self) -> None:
        self._pick(self.logic.merge(self.selected))

    def _compare(self) -> None:
        pair = Pair.of(self.selected)
        arguments = {"first": pair.entries[0].bundle(), "second": pair.entries[1].bundle()}
        self.start(
            "tracking.compare", arguments, lambda compared: write_comparison(self.logic.own(), pair, compared)
        )

    def _save(self) -> None:
        entry = self._one()
        if name := qt.QFileDialog.getSaveFileName(None, "Save fibers", "fibers.vtp", _FILES):
            arguments = {"fibers": entry.bundle(), "path": Path(name), "grid": entry.facts.grid}
            self.start("tracking.save", arguments, lambda path: self.bar.say(f"Saved {path}"))

"""The list of scans that are compared with the protocol's own."""

from collections.abc import Callable
from functools import partial

import qt

from ...scene.module.sources import Source
from ...scene.variants.logic import Variants
from ..pickers import SourcePicker
from ..widgets import Widget, button, check_box, quiet, row, scan_filter


class ScanList:
    """Adds its rows to ``form``. ``act`` does something that may raise InputError, and shows the page."""

    def __init__(self, form: Widget, logic: Variants, act: Callable[[Callable[[], None]], None]) -> None:
        self._logic, self._act = logic, act
        self._listed: list[str] = []
        self.picker = SourcePicker(
            ["vtkMRMLDiffusionWeightedVolumeNode"], self._add_node, none_text="Add a loaded scan"
        )
        self.add_file = button("Add files…", self._add_files, "Other scans of the same subject")
        self.remove = button("Remove", lambda: act(self._remove), "Takes the selected scan off the list")
        self.list = qt.QListWidget()
        self.list.setFixedHeight(64)
        self.register = check_box(
            "Register them to the first scan",
            lambda on: act(lambda: logic.change(register=on)),
            "Untick it only if the scans are aligned already",
        )
        self._details = row(self.register, self.remove)
        form.addRow("Other scans:", row(self.picker.widget, self.add_file))
        form.addRow(self.list)
        form.addRow(self._details)

    def show(self) -> None:
        choices, names = self._logic.state, self._logic.inputs.names()[1:]
        listed = [scan.scan_file or name for scan, name in zip(choices.scans, names, strict=True)]
        self.picker.show(Source())
        with quiet(self.list, self.register):
            self.register.checked = choices.register
            if listed != self._listed:
                self._listed = listed
                self.list.clear()
                self.list.addItems(listed)
                self.list.setCurrentRow(len(listed) - 1)
        self.list.visible = self._details.visible = bool(listed)

    def _add_node(self, source: Source) -> None:
        if source.node is not None:
            self._act(lambda: self._logic.add_scan(source.node))

    def _add_files(self) -> None:
        for name in qt.QFileDialog.getOpenFileNames(None, "Add scans", "", scan_filter("Diffusion scans")):
            self._act(partial(self._logic.add_scan, None, name))

    def _remove(self) -> None:
        scans = enumerate(self._logic.state.scans)
        self._logic.change(scans=tuple(scan for number, scan in scans if number != self.list.currentRow))

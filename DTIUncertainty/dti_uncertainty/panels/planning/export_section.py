"""Exporting the plan for a navigation system or another program."""

from pathlib import Path
from typing import Any

import qt

from ...model.plans.export import KINDS
from ...scene.dicom_database import file_of
from ...scene.planning.export import export_arguments
from ...scene.planning.session import Planning
from ..job_bar import JobBar
from ..widgets import PathBox, Widget, button, caution_label, message_label, say

_AT_FIRST = ("dicom-seg", "burned-in", "dicom-report", "seg-nrrd")


class ExportSection:
    """Adds its widgets to ``form``."""

    def __init__(self, form: Widget, planning: Planning) -> None:
        self._planning = planning
        self._exported: object = None
        self.reference = PathBox(
            lambda _: self.show(), "Any one file of the anatomical DICOM series, or its folder"
        )
        self.hint, self.warnings, self.bar = message_label(), caution_label(), JobBar()
        self.hint.styleSheet = "font-style: italic"
        self.kinds: dict[str, Widget] = {}
        boxes = qt.QWidget()
        grid = qt.QGridLayout(boxes)
        grid.setContentsMargins(0, 0, 0, 0)
        rows = (len(KINDS) + 1) // 2
        for number, kind in enumerate(KINDS):
            box = self.kinds[kind.key] = qt.QCheckBox(kind.label)
            box.toolTip, box.checked = kind.help, kind.key in _AT_FIRST
            grid.addWidget(box, number % rows, number // rows)
        self.button = button("Export…", self._export, "Asks for a folder")
        form.addRow("DICOM series:", self.reference.widget)
        for widget in (self.hint, boxes, self.button, self.bar.widget, self.warnings):
            form.addRow(widget)
        say(self.warnings)

    def show(self) -> None:
        """An export that is running is stopped if its results are no longer current."""
        results, anatomy = self._planning.results, self._planning.case.anatomy
        current = results.plan if results is not None and not results.stale else None
        if self.bar.busy and current is not self._exported:
            self.bar.drop()
            self.bar.say("The export was stopped, since the results have changed.", error=True)
        is_given, is_found = bool(self.reference.text.strip()), bool(file_of(anatomy))
        for kind in KINDS:
            self.kinds[kind.key].enabled = is_given or is_found or not kind.dicom
        self.button.enabled = current is not None
        say(
            self.hint,
            "" if current else "Only current results can be exported. Run first.",
            "" if is_given or is_found else "For DICOM, choose a file of the anatomical series.",
            "DICOM goes with the series that the anatomy was loaded from."
            if is_found and not is_given
            else "",
        )

    def forget(self) -> None:
        """The next case may be another patient's."""
        self.bar.drop()
        self.reference.show("")
        say(self.warnings)

    def _export(self) -> None:
        def done(result: tuple[Any, ...]) -> None:
            files, notices = result
            self.bar.say(f"Saved {len(files)} file{'s' * (len(files) != 1)} in {name}")
            say(self.warnings, "\n\n".join(notice.message for notice in notices))

        say(self.warnings)
        ticked = [key for key, box in self.kinds.items() if box.checked and box.enabled]
        with self.bar.reporting():
            export_arguments(self._planning, ticked, self.reference.text)
            if name := qt.QFileDialog.getExistingDirectory(None, "Export into"):
                # Again, since events go on while the dialog is open.
                arguments = export_arguments(self._planning, ticked, self.reference.text)
                self._exported = arguments["result"]
                self.bar.start("planning.export", {**arguments, "folder": Path(name)}, done)

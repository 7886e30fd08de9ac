"""The planning page's files: the export for a navigation system, protocols and the report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import qt

from ...model.plans.export import KINDS, NAVIGATION, chosen_kinds
from ...scene.planning.anatomy import series_file
from ...scene.planning.logic import Planning, export_arguments
from ..job_bar import JobBar
from ..page import Section
from ..widgets import ChoiceBox, PathBox, Widget, add_rows, button, caution_label, note_label, say

_PURPOSES = {
    NAVIGATION: "For navigation: one object for each near tract",
    "": "Everything: all tracts, with their cores and margins",
}
_PROTOCOLS, _PAGES = "Protocols (*.json)", "Web pages (*.html)"


class ExportSection(Section[Planning]):
    """The choice of formats and of the DICOM series, and the button that exports the current plan."""

    def __init__(self, form: Widget, logic: Planning, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self._exported: object = None
        self.reference = PathBox(
            lambda _: self.show(), "Any one file of the anatomical DICOM series, or its folder"
        )
        self.purpose = ChoiceBox(
            lambda _key: None, "Both hold the tumor, its clear part and the trajectories"
        )
        self.purpose.show(_PURPOSES, NAVIGATION)
        self._usual: set[str] = set()
        self.hint, self.warnings = note_label(), caution_label()
        self.kinds: dict[str, Widget] = {}
        boxes = qt.QWidget()
        grid = qt.QGridLayout(boxes)
        grid.setContentsMargins(0, 0, 0, 0)
        rows = (len(KINDS) + 1) // 2
        for number, kind in enumerate(KINDS):
            box = self.kinds[kind.key] = qt.QCheckBox(kind.label)
            box.toolTip = kind.help
            grid.addWidget(box, number % rows, number // rows)
        self.export_button = self.button("Export…", self._export, "Asks for a folder")
        form.addRow(self.purpose.widget)
        form.addRow("DICOM series:", self.reference.widget)
        add_rows(form, self.hint, boxes, self.export_button, self.bar.widget, self.warnings)
        say(self.warnings)

    def show(self) -> None:
        """An export that is running is stopped if its results are no longer current."""
        results, anatomy = self.logic.results, self.logic.case.anatomy
        current = results.plan if results is not None and not results.stale else None
        if self.bar.busy and current is not self._exported:
            self.bar.drop()
            self.bar.say("The export was stopped, since the results have changed.", error=True)
        is_typed, has_series = bool(self.reference.text.strip()), bool(series_file(anatomy))
        usual = {kind.key for kind in chosen_kinds((), is_typed or has_series, NAVIGATION)}
        if self._usual == {key for key, box in self.kinds.items() if box.checked} != usual:
            for key, box in self.kinds.items():  # the user has not changed them
                box.checked = key in usual
        self._usual = usual
        for kind in KINDS:
            self.kinds[kind.key].enabled = is_typed or has_series or not kind.dicom
        self.export_button.enabled = current is not None
        say(
            self.hint,
            "" if current else "Only current results can be exported. Run first.",
            "" if is_typed or has_series else "For DICOM, choose a file of the anatomical series.",
            "DICOM goes with the series that the anatomy was loaded from."
            if has_series and not is_typed
            else "",
        )

    def let_go(self) -> None:
        """Forget the DICOM series too, since the next case may be another patient's."""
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
        choices = ticked, self.reference.text, self.purpose.key
        export_arguments(self.logic, *choices)
        if name := qt.QFileDialog.getExistingDirectory(None, "Export into"):
            arguments = export_arguments(self.logic, *choices)  # events went on meanwhile
            self._exported = arguments["result"]
            self.start("planning.export", {**arguments, "folder": Path(name)}, done)


class Files(Section[Planning]):
    """The buttons that load and save a protocol, and that save the report, which has a bar of its own."""

    def __init__(self, logic: Planning, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.report_bar = JobBar()
        self.load = button("Load protocol…", self._load, "Replaces the tracts and the settings")
        self.save = self.button(
            "Save protocol…", self._save, "The tracts and settings, also for the command line"
        )
        self.report = self.button("Report…", self._save_report, "One HTML file, which opens in the browser")

    def let_go(self) -> None:
        super().let_go()
        self.report_bar.drop()

    def _load(self) -> None:
        if name := qt.QFileDialog.getOpenFileName(None, "Load protocol", "", _PROTOCOLS):
            self.start(
                "planning.load_protocol", {"path": Path(name)}, lambda read: self.logic.accept_protocol(*read)
            )

    def _save(self) -> None:
        arguments = self.logic.protocol_arguments()
        if name := qt.QFileDialog.getSaveFileName(None, "Save protocol", "protocol.json", _PROTOCOLS):
            arguments["path"] = Path(name)
            self.start("planning.save_protocol", arguments, lambda path: self.bar.say(f"Saved {path}"))

    def _save_report(self) -> None:
        def done(path: Path) -> None:
            self.report_bar.say(f"Saved {path}")
            qt.QDesktopServices.openUrl(qt.QUrl.fromLocalFile(str(path)))

        with self.report_bar.reporting():
            self.logic.current_plan()
            if name := qt.QFileDialog.getSaveFileName(None, "Save report", "report.html", _PAGES):
                plan = self.logic.current_plan()  # again, since a run may end while the dialog is open
                self.report_bar.start("planning.report", {"result": plan, "path": Path(name)}, done)

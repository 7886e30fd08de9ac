"""What the check of the scan found, and the ways to correct its gradient table."""

from collections.abc import Callable
from typing import Any

import qt

from ...model.scans.gradients import repair_in_words
from ...model.scans.quality import ScanCheck
from ...scene.planning.case import Case
from ...scene.planning.scans import correction
from ...scene.planning.session import Planning
from ..job_bar import JobBar
from ..widgets import Widget, button, caution_label, group, message_label, row, say

_ON_A_COPY = "Plans on a copy of the scan. You can undo it."
_TABLE_HINT = (
    "One row of x y z b per volume, along the voxel axes as in a .bvec file. FSL's rows will do too."
)


class CheckView:
    """Adds its widgets to ``form``. ``recheck`` shows and checks the scan that is now chosen."""

    def __init__(self, form: Widget, planning: Planning, bar: JobBar, recheck: Callable[[], None]) -> None:
        self._planning, self._bar, self._recheck = planning, bar, recheck
        self._scan: tuple[Any, str] = (None, "")
        self._found: ScanCheck | None = None
        self._repair = ""
        self.warnings, self.corrected = caution_label(), caution_label()
        self.repair = button("Repair", lambda: self._correct(repair=self._repair), _ON_A_COPY)
        self.undo = button("Undo", self._undo, "Go back to the gradient table that came with the scan")
        self.undo.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self._corrected_row = row(self.corrected, self.undo)
        for widget in (self.warnings, self.repair, self._corrected_row):
            form.addRow(widget)
        self.details, inside = group(form, "Scan check")
        self.findings = message_label()
        self.findings.styleSheet = "padding-bottom: 4px"
        self.again = button("Check now", recheck, "Checks the gradient table, motion, dropout and noise")
        self.edit = button("Enter gradient table…", self._edit, "Type or paste the directions and b-values")
        self.text = qt.QPlainTextEdit()
        self.text.styleSheet = "font-family: monospace"
        self.text.toolTip = _TABLE_HINT
        self.text.setFixedHeight(140)
        self.use = button("Use this table", lambda: self._correct(text=self.text.toPlainText()), _ON_A_COPY)
        close = button("Close", self._close, "Leaves the gradient table as it is")
        self._editor = qt.QWidget()
        layout = qt.QVBoxLayout(self._editor)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (message_label(_TABLE_HINT), self.text, row(self.use, close)):
            layout.addWidget(widget)
        for widget in (self.findings, row(self.again, self.edit), self._editor):
            inside.addRow(widget)
        self._close()

    def accept(self, check: ScanCheck) -> None:
        """Of the scan that is chosen now."""
        self.show(self._planning.case)
        self._found = check
        self.show(self._planning.case)

    def show(self, case: Case) -> None:
        """The last check of this scan: its own, or that of the plan."""
        if (case.scan_node, case.scan_file) != self._scan:
            self._scan, self._found = (case.scan_node, case.scan_file), None
            self._close()
        results, check = self._planning.results, self._found
        if check is None and results is not None and not results.outdated:
            check = results.plan.check
        say(self.findings, *(f"{label}: {text}" for label, text in (check.rows() if check else ())))
        say(self.warnings, "\n\n".join(notice.message for notice in (check.warnings if check else ())))
        self._repair = check.repair if check and case.has_scan else ""
        self.repair.visible = bool(self._repair)
        if self._repair:
            self.repair.text = f"Repair the gradient table: {repair_in_words(self._repair)}"
        how = correction(case.scan_node)
        self.corrected.text = f"The plan uses a copy of the scan with a corrected gradient table: {how}."
        self._corrected_row.visible = bool(how)
        self.details.visible = case.has_scan or check is not None
        self.again.enabled = self.edit.enabled = case.has_scan

    def _edit(self) -> None:
        def done(text: str) -> None:
            self.text.setPlainText(text)
            self._editor.visible = True

        with self._bar.reporting():
            self._bar.start("scans.table", self._planning.table_request().arguments, done)

    def _close(self) -> None:
        self._editor.visible = False

    def _correct(self, **change: str) -> None:
        def done(found: dict[str, Any]) -> None:
            with self._bar.reporting():
                self._planning.accept_correction(request, found)
                self._recheck()

        with self._bar.reporting():
            request = self._planning.table_request(**change)
            self._bar.start("scans.correct", request.arguments, done)

    def _undo(self) -> None:
        self._bar.drop()
        with self._bar.reporting():
            self._planning.undo_correction()
            self._recheck()

"""What the check of the scan found, and the ways to correct its gradient table."""

from collections.abc import Callable
from typing import Any

import qt

from ...model.scans.gradients import repair_in_words
from ...model.scans.quality import ScanCheck
from ...scene.module.store import Request
from ...scene.mrml.scans import correction
from ...scene.planning.logic import Planning
from ...scene.planning.state import Case
from ..page import Section
from ..widgets import Widget, add_rows, button, caution_label, column, group, message_label, row, say

_ON_A_COPY = "Plans on a copy of the scan. You can undo it."
_TABLE_HINT = (
    "One row of x y z b per volume, along the voxel axes as in a .bvec file. FSL's rows will do too."
)


class CheckView:
    """Shows the scan's check, and corrects its table. ``recheck`` checks the scan that is now chosen."""

    def __init__(self, form: Widget, section: Section[Planning], recheck: Callable[[], None]) -> None:
        self._planning, self._section, self._recheck = section.logic, section, recheck
        self._scan: tuple[Any, str] = (None, "")
        self._check: ScanCheck | None = None
        self._repair = ""
        self.warnings, self.corrected = caution_label(), caution_label()
        self.repair = section.button("Repair", lambda: self._correct(repair=self._repair), _ON_A_COPY)
        self.undo = section.button(
            "Undo", self._undo, "Go back to the gradient table that came with the scan"
        )
        self.undo.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self._corrected_row = row(self.corrected, self.undo)
        add_rows(form, self.warnings, self.repair, self._corrected_row)
        self.details, inside = group(form, "Scan check")
        self.findings = message_label()
        self.again = button("Check now", recheck, "Checks the gradient table, motion, dropout and noise")
        self.edit = section.button(
            "Enter gradient table…", self._edit, "Type or paste the directions and b-values"
        )
        self.text = qt.QPlainTextEdit()
        self.text.styleSheet = "font-family: monospace"
        self.text.toolTip = _TABLE_HINT
        self.text.setFixedHeight(140)
        self.use = section.button(
            "Use this table", lambda: self._correct(text=self.text.toPlainText()), _ON_A_COPY
        )
        close = button("Close", self._close, "Leaves the gradient table as it is")
        self._editor = column(message_label(_TABLE_HINT), self.text, row(self.use, close))
        add_rows(inside, self.findings, row(self.again, self.edit), self._editor)
        self._close()

    def accept(self, check: ScanCheck) -> None:
        """Show a check that was made of the scan that is chosen now."""
        self.show(self._planning.case)
        self._check = check
        self.show(self._planning.case)

    def show(self, case: Case) -> None:
        """Show the last check of this scan: its own, or that of the plan."""
        if (case.scan_node, case.scan_file) != self._scan:
            self._scan, self._check = (case.scan_node, case.scan_file), None
            self._close()
        results, check = self._planning.results, self._check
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

        self._section.start("scans.table", self._planning.table_request().arguments, done)

    def _close(self) -> None:
        self._editor.visible = False

    def _correct(self, **change: str) -> None:
        def accept(request: Request, reply: dict[str, Any]) -> None:
            self._planning.accept_correction(request, reply)
            self._recheck()

        self._section.submit(self._planning.table_request(**change), accept)

    def _undo(self) -> None:
        self._section.bar.drop()
        self._planning.undo_correction()
        self._recheck()

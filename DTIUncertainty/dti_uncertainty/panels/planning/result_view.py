"""The table of distances, and what must be read with it."""

import qt

from ...scene.planning import table
from ...scene.planning.session import Planning
from ..widgets import Widget, message_label

_CAUTION = "background-color: rgba(230, 159, 0, 45); border-radius: 3px; padding: 5px"


class ResultView:
    """Adds its widgets to ``form``."""

    def __init__(self, form: Widget) -> None:
        self.status, self.answers, self.warnings = message_label(), message_label(), message_label()
        self.status.styleSheet = f"{_CAUTION}; font-weight: bold"
        self.warnings.styleSheet = _CAUTION
        self.table = qt.QTableWidget()
        self.table.setEditTriggers(qt.QAbstractItemView.NoEditTriggers)
        self.table.verticalHeader().visible = False
        for widget in (self.status, self.answers, self.table, self.warnings):
            form.addRow(widget)

    def show(self, planning: Planning) -> None:
        """The present results, or nothing."""
        results, record = planning.results, planning.record
        self.table.visible = results is not None
        texts = ["", "", ""]
        if results and record:
            self._fill(table.table(results, record.plan.tracts))
            status = table.status(results, planning.case.has_scan)
            texts = [status, "\n\n".join(table.answers(results)), "\n\n".join(table.warnings(results))]
        for label, text in zip((self.status, self.answers, self.warnings), texts, strict=True):
            label.text, label.visible = text, bool(text)

    def _fill(self, lines: list[list[str]]) -> None:
        headings, *rows = lines
        self.table.setColumnCount(len(headings))
        self.table.setRowCount(len(rows))
        self.table.setHorizontalHeaderLabels(headings)
        for number, cells in enumerate(rows):
            for column, text in enumerate(cells):
                item = qt.QTableWidgetItem(text)
                if column:
                    item.setTextAlignment(qt.Qt.AlignCenter)
                self.table.setItem(number, column, item)
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(qt.QHeaderView.ResizeToContents)
        header.setStretchLastSection(True)
        # A narrow panel scrolls, since a shortened name could hide which side a tract is on.
        edges = header.sizeHint.height() + self.table.horizontalScrollBar().sizeHint.height() + 4
        self.table.setFixedHeight(edges + self.table.rowHeight(0) * len(rows))

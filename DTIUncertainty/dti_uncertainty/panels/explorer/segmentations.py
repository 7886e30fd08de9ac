"""Further segmentations of the tumor, and their figures side by side."""

from collections.abc import Callable

import qt

from ...display.colours import segmentation_colour
from ...scene.explorer.logic import ExplorerLogic
from ...scene.explorer.summary import COLUMNS, table_row
from ...scene.module.sources import Source
from ..page import Section
from ..pickers import SourcePicker
from ..widgets import Widget, button, quiet, row, text_table


class SegmentationTable(Section[ExplorerLogic]):
    """Adds and removes further segmentations, and lists each one's figures."""

    def __init__(self, form: Widget, logic: ExplorerLogic, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self._offered = Source()
        self.selector = SourcePicker(
            ["vtkMRMLSegmentationNode"], self._offer, "Another segmentation of the same tumor"
        )
        self.add_button = button("Add", self._add, "Compare this segment with the tumor.")
        self.clear_button = button(
            "Remove others", lambda: self.change(others=(), shown=0), "Keep only the tumor."
        )
        self.table = text_table()
        self.table.setColumnCount(len(COLUMNS))
        self.table.setHorizontalHeaderLabels(list(COLUMNS))
        self.table.setSelectionBehavior(qt.QAbstractItemView.SelectRows)
        self.table.setSelectionMode(qt.QAbstractItemView.SingleSelection)
        self.table.horizontalHeader().setSectionResizeMode(qt.QHeaderView.ResizeToContents)
        self.table.horizontalHeader().setSectionResizeMode(0, qt.QHeaderView.Stretch)
        self.table.toolTip = "Click a row to see that segmentation in 3D."
        self.table.connect("cellClicked(int,int)", lambda number, _column: self.change(shown=number))
        form.addRow("Compare with:", self.selector.widget)
        form.addRow("", row(self.add_button, self.clear_button))
        form.addRow(self.table)

    def show(self) -> None:
        """One row per finding, in the colour of its curve."""
        findings = self.logic.findings
        has_plan = len(findings) > 1 and self.logic.is_active and self.logic.planned is not None
        self.table.setColumnHidden(COLUMNS.index("Plan"), not has_plan)
        with quiet(self.table):
            self.table.setRowCount(len(findings))
            for number, finding in enumerate(findings):
                texts = table_row(finding, self.logic.headline(number) if has_plan else None)
                items = [qt.QTableWidgetItem(text) for text in texts]
                items[0].setData(qt.Qt.DecorationRole, qt.QColor.fromRgbF(*segmentation_colour(number)))
                for column, item in enumerate(items):
                    self.table.setItem(number, column, item)
            self.table.selectRow(self.logic.shown)
        self.table.visible = len(findings) > 1
        self.table.setFixedHeight((len(findings) + 1) * self.table.rowHeight(0) + 4)
        self._offer(self._offered)

    def _offer(self, offered: Source) -> None:
        self._offered, state = offered.present() or Source(), self.logic.state
        self.selector.show(self._offered)
        self.add_button.enabled = bool(self._offered.segment_id) and self._offered not in state.tumors
        self.clear_button.enabled = bool(state.others)

    def _add(self) -> None:
        self.change(others=(*self.logic.state.others, self._offered))

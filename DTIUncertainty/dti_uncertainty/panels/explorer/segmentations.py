"""Further segmentations of the tumor, and their figures side by side."""

from collections.abc import Callable

import qt

from ...display.colours import segmentation_colour
from ...scene.explorer.logic import ExplorerLogic
from ...scene.explorer.summary import COLUMNS, table_row
from ...scene.planning.case import Source
from ..planning.source_picker import SourcePicker
from ..widgets import Widget, button, quiet, row
from .inputs import own_source


class SegmentationTable:
    """Fills a form. ``choose`` gets the changed fields of the ``State`` as keywords."""

    def __init__(self, form: Widget, logic: ExplorerLogic, choose: Callable[..., None]) -> None:
        self._logic, self._choose = logic, choose
        self._offered = Source()
        self.selector = SourcePicker(
            ["vtkMRMLSegmentationNode"], self._offer, "Another segmentation of the same tumor"
        )
        self.add_button = button("Add", self._add, "Compare this segment with the tumor.")
        self.clear_button = button(
            "Remove others", lambda: choose(others=(), shown=0), "Keep only the tumor."
        )
        self.table = qt.QTableWidget()
        self.table.setColumnCount(len(COLUMNS))
        self.table.setHorizontalHeaderLabels(list(COLUMNS))
        self.table.setEditTriggers(qt.QAbstractItemView.NoEditTriggers)
        self.table.setSelectionBehavior(qt.QAbstractItemView.SelectRows)
        self.table.setSelectionMode(qt.QAbstractItemView.SingleSelection)
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().setSectionResizeMode(qt.QHeaderView.ResizeToContents)
        self.table.horizontalHeader().setSectionResizeMode(0, qt.QHeaderView.Stretch)
        self.table.toolTip = "Click a row to see that segmentation in 3D."
        self.table.connect("cellClicked(int,int)", lambda number, _column: choose(shown=number))
        form.addRow("Compare with:", self.selector.widget)
        form.addRow("", row(self.add_button, self.clear_button))
        form.addRow(self.table)

    def show(self) -> None:
        """One row per finding, in the colour of its curve."""
        findings = self._logic.findings
        with quiet(self.table):
            self.table.setRowCount(len(findings))
            for number, finding in enumerate(findings):
                items = [qt.QTableWidgetItem(text) for text in table_row(finding)]
                items[0].setData(qt.Qt.DecorationRole, qt.QColor.fromRgbF(*segmentation_colour(number)))
                for column, item in enumerate(items):
                    self.table.setItem(number, column, item)
            self.table.selectRow(self._logic.shown)
        self.table.visible = len(findings) > 1
        self.table.setFixedHeight((len(findings) + 1) * self.table.rowHeight(0) + 4)
        self._offer(self._offered)

    def _offer(self, offered: Source) -> None:
        node = offered.node
        is_there = (
            node is not None and node.GetScene() and node.GetSegmentation().GetSegment(offered.segment_id)
        )
        self._offered = offered if is_there else Source()
        self.selector.show(self._offered)
        source, state = own_source(self._offered), self._logic.state
        self.add_button.enabled = source is not None and source not in state.tumors
        self.clear_button.enabled = bool(state.others)

    def _add(self) -> None:
        self._choose(others=(*self._logic.state.others, own_source(self._offered)))

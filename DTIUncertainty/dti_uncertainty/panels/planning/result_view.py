"""The list of tracts, nearest first, and the switches for what the views show."""

from collections.abc import Callable, Sequence

import qt

from ...display.colours import Colour
from ...model.plans.headline import Headline
from ...model.plans.whole import FAR_MM
from ...scene.planning import summary
from ...scene.planning.logic import Planning
from ...scene.planning.viewing import shown_names
from ..page import Section
from ..widgets import Widget, caution_label, check_box, note_label, quiet, row, say, text_table
from .details import Details

_SWATCH_PX, _FEWEST_ROWS, _TALLEST_PX = 14, 2, 310


class ResultView(Section[Planning]):
    """``finished`` gives the tracts of a run under way, or None. ``selected`` gets a tract's name."""

    def __init__(
        self,
        layout: Widget,
        logic: Planning,
        changed: Callable[[], None],
        finished: Callable[[], list[tuple[Headline, str]] | None],
        selected: Callable[[str], None],
    ) -> None:
        super().__init__(logic, changed)
        self._finished, self._selected = finished, selected
        self.rows: list[summary.Row] = []
        self._filled: object = None
        self.invitation = note_label("Choose the scan and the tumor, and click Run.")
        self.status = caution_label()
        self.status.styleSheet += "; font-weight: bold"
        self.list = text_table()
        self.list.toolTip = "Click a tract to look at it. Its tick shows or hides it."
        self.list.setColumnCount(3)
        self.list.setSelectionBehavior(qt.QAbstractItemView.SelectRows)
        self.list.setSelectionMode(qt.QAbstractItemView.SingleSelection)
        self.list.showGrid, self.list.wordWrap, self.list.alternatingRowColors = False, False, True
        self._row_px = 2 * self.list.fontMetrics().lineSpacing() + 8
        self.list.verticalHeader().defaultSectionSize = self._row_px
        header = self.list.horizontalHeader()
        header.visible = False
        header.setSectionResizeMode(qt.QHeaderView.ResizeToContents)
        header.setSectionResizeMode(1, qt.QHeaderView.Stretch)
        self.list.connect("itemSelectionChanged()", self._select)
        self.list.connect("cellChanged(int,int)", self._tick)
        self.far = check_box("", lambda _on: changed(), f"Those over {FAR_MM:g} mm from the tumor")
        self.core = self.check_box(
            "show_core", "Core", "What the tensor follows: solid, and filled on slices"
        )
        self.whole = self.check_box(
            "show_whole", "Whole tract", "The fibers through crossings, and their outer margin as an outline"
        )
        self._switches = row(self.far, self.core, self.whole)
        self._switches.layout().insertStretch(1, 1)
        self.details = Details(logic)
        for widget in (self.invitation, self.status, self.list, self._switches):
            layout.addWidget(widget)
        layout.addWidget(self.details.widget, 1)

    def show(self) -> None:
        super().show()
        results, case, finished = self.logic.results, self.logic.state, self._finished()
        if finished is not None:
            results, rows = None, summary.rows_so_far(finished, case)
        else:
            rows = summary.rows(results) if results else []
        far = [one for one in rows[1:] if one.is_far and one.name != case.selected]
        self.far.text = summary.far_label(len(far))
        self.far.visible = bool(far)
        self.rows = [one for one in rows if self.far.checked or one not in far]
        self._fill(shown_names(results.headlines, case) if results else None, case.selected)
        self.invitation.visible = not rows and finished is None
        self.list.visible = self._switches.visible = bool(rows)
        say(self.status, summary.status(results, case.has_scan) if results else "")
        self.details.show(results)

    def _fill(self, shown: Sequence[str] | None, selected: str) -> None:
        """Only an edit of the cells, since one of them may be sending a signal."""
        if self._filled == (self.rows, shown, selected):
            return
        self._filled, table = (self.rows, shown, selected), self.list
        with quiet(table):
            table.setRowCount(len(self.rows))
            count = min(max(len(self.rows), _FEWEST_ROWS), _TALLEST_PX // self._row_px)
            table.setFixedHeight(self._row_px * count + 4)
            for number, one in enumerate(self.rows):
                swatch, name, figure = (self._cell(number, column) for column in range(3))
                swatch.setIcon(_swatch(one.colour))
                swatch.setCheckState(qt.Qt.Checked if one.name in (shown or ()) else qt.Qt.Unchecked)
                name.setText(f"{one.name}\n{one.where}")
                figure.setText(f"{one.figure}\n{one.state}")
                figure.setTextAlignment(qt.Qt.AlignRight | qt.Qt.AlignVCenter)
                font = figure.font()
                font.setBold(one.is_urgent)
                figure.setFont(font)
            names = [one.name for one in self.rows]
            if selected in names and shown is not None:
                table.selectRow(names.index(selected))
            else:
                table.clearSelection()

    def _cell(self, number: int, column: int) -> Widget:
        if self.list.item(number, column) is None:
            self.list.setItem(number, column, qt.QTableWidgetItem(""))
        return self.list.item(number, column)

    def _select(self) -> None:
        if self._finished() is None and self.list.selectedItems():
            name = self.rows[self.list.selectedItems()[0].row()].name
            self.details.open_tract()
            self._selected(name)
            self.act(lambda: self.logic.select(name))

    def _tick(self, number: int, column: int) -> None:
        if (results := self.logic.results) and self._finished() is None and not column:
            name = self.rows[number].name
            others = tuple(one for one in shown_names(results.headlines, self.logic.state) if one != name)
            is_ticked = self.list.item(number, 0).checkState() == qt.Qt.Checked
            self.change(shown=(*others, name) if is_ticked else others)


def _swatch(colour: Colour) -> Widget:
    pixmap = qt.QPixmap(_SWATCH_PX, _SWATCH_PX)
    pixmap.fill(qt.QColor(*(round(255 * part) for part in colour)))
    icon = qt.QIcon(pixmap)
    icon.addPixmap(pixmap, qt.QIcon.Selected)  # or the selection would tint it
    return icon

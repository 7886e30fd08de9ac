"""The table of distances, and what must be read with it."""

import textwrap

import qt

from ...scene.planning import summary
from ...scene.planning.logic import Planning
from ..widgets import Widget, add_rows, caution_label, fill_table, message_label, say, text_table

_LETTERS_ABREAST = 36  # of all tracts' names, in a panel of the usual width
_FEWEST_LETTERS = 12


class ResultView:
    """The answers and their tables. A tract is a column, so that its figures fit a narrow panel."""

    def __init__(self, form: Widget) -> None:
        self.status, self.answers, self.warnings = caution_label(), message_label(), caution_label()
        self.status.styleSheet += "; font-weight: bold"
        self.table, self.allowance = text_table(), text_table()
        self.table.setSelectionBehavior(qt.QAbstractItemView.SelectColumns)
        self.table.setSelectionMode(qt.QAbstractItemView.SingleSelection)
        self.table.toolTip = "Distances from the tumor. Click a tract to select it for the buttons below."
        self.allowance.toolTip = "The lower bound, less your allowance for brain shift and distortion"
        self.scope = message_label()
        self.scope.styleSheet = "font-style: italic"
        add_rows(form, self.status, self.answers, self.table, self.allowance, self.scope, self.warnings)

    @property
    def selected(self) -> int:
        """The number of the selected tract, or else of the first."""
        return int(max(self.table.currentColumn() - 1, 0))

    def show(self, planning: Planning) -> None:
        """Show the present results, or hide everything if there are none."""
        results, record = planning.results, planning.record
        _fill(self.table, summary.table(results, record.plan.tracts) if results and record else [])
        _fill(self.allowance, summary.allowance_table(results) if results else [])
        say(self.scope, summary.scope(results) if results else "")
        say(self.status, summary.status(results, planning.case.has_scan) if results else "")
        say(self.answers, "\n\n".join(summary.answers(results) if results else ()))
        say(self.warnings, "\n\n".join(summary.warnings(results) if results else ()))


def _fill(widget: Widget, lines: list[list[str]]) -> None:
    widget.visible = bool(lines)
    if lines:
        (_, *names), *rows = map(list, zip(*lines, strict=True))
        width = max(_LETTERS_ABREAST // max(len(names), 1), _FEWEST_LETTERS)
        fill_table(widget, [["", *(textwrap.fill(n, width, break_long_words=False) for n in names)], *rows])

"""The comparison's table and plot."""

import html
from collections.abc import Callable

import qt

from ...model.analysis.profile import TENSOR_MEASURES
from ...scene.variants import nodes, summary
from ...scene.variants.logic import Variants
from ..plot_view import PlotView
from ..widgets import (
    ChoiceBox,
    Widget,
    caution_label,
    column,
    fill_table,
    message_label,
    row,
    say,
    text_table,
)

_HEIGHT_PX = 240
_LONGEST_NAME = 20
_STROKES = {"Solid": "━━━", "Dash": "━&nbsp;━", "Dot": "···", "DashDot": "━·━"}


class ResultView:
    """The table and plot. ``change`` takes fields of the state; ``buttons`` go below the plot."""

    def __init__(self, logic: Variants, change: Callable[..., None], buttons: Widget) -> None:
        self._logic = logic
        self.tract = ChoiceBox(lambda key: change(tract=int(key)))
        self.measure = ChoiceBox(lambda key: change(measure=key))
        self.tract.widget.toolTip, self.measure.widget.toolTip = "The tract", "The measure in the plot"
        self.table, self.notes, self.cautions = text_table(), message_label(), caution_label()
        self.plot = PlotView("DTIBundleAnalysisComparison", _HEIGHT_PX)
        self.legend = message_label()
        self.legend.setTextFormat(qt.Qt.RichText)
        choices = row(self.tract.widget, self.measure.widget)
        self.widget = column(
            choices, self.table, self.notes, self.plot.widget, self.legend, buttons, self.cautions
        )

    def show(self) -> None:
        logic, comparison, tract = self._logic, self._logic.comparison, self._logic.tract
        self.widget.visible = comparison is not None
        self.plot.show(logic.owner, logic.node(nodes.CHART) if comparison else None)
        if comparison is None or tract is None:
            return
        self.tract.show({str(n): each.name for n, each in enumerate(comparison.tracts)}, str(logic.number))
        self.measure.show({key: label for key, (label, _) in TENSOR_MEASURES.items()}, logic.state.measure)
        self._fill_table(summary.table(logic))
        say(self.notes, *summary.notes(logic))
        say(self.cautions, "\n\n".join(summary.cautions(logic)))
        entries = [_entry(n, result.variant.name) for n, result in enumerate(tract.results) if result.profile]
        say(self.legend, " &nbsp; ".join(entries))

    def _fill_table(self, lines: list[list[str]]) -> None:
        """A long name gets a line for each of its parts, or it would push the distance out of sight."""
        names = [cells[0] for cells in lines]
        if max(map(len, names)) > _LONGEST_NAME:
            names = [name.replace(", ", ",\n") for name in names]
        most = 1 + max(name.count("\n") for name in names)
        line_px = qt.QFontMetrics(self.table.font).height()
        self.table.verticalHeader().defaultSectionSize = 10 + most * line_px
        fill_table(self.table, [[name, *cells[1:]] for name, cells in zip(names, lines, strict=True)])


def _entry(number: int, name: str) -> str:
    colour, style = nodes.curve_look(number)
    code = bytes(round(255 * channel) for channel in colour).hex()
    return f'<b style="color: #{code}">{_STROKES[style]}</b>&nbsp;{html.escape(name).replace(" ", "&nbsp;")}'

"""Measuring fibers against the truth."""

from collections.abc import Callable
from typing import Any

from ...scene.phantom import summary
from ...scene.phantom.accuracy import PLOT_NOTE
from ...scene.phantom.logic import Phantoms
from ...scene.planning.case import Source
from ..fiber_loader import FiberLoader
from ..job_bar import JobBar
from ..planning.source_picker import SourcePicker
from ..plot_view import PlotView
from ..widgets import ChoiceBox, Widget, button, caution_label, message_label, row, say

_HEIGHT_PX = 230


class Analysis:
    """Adds its widgets to ``form``. ``change`` gets fields of the ``State``, and shows the page again."""

    def __init__(self, form: Widget, logic: Phantoms, change: Callable[..., None]) -> None:
        self._logic, self._change = logic, change
        self.bar = JobBar()
        self.fibers = SourcePicker(["vtkMRMLModelNode"], lambda source: change(fibers=source.node))
        self.loader = FiberLoader(self.bar, lambda node: change(fibers=node))
        self.bundle = ChoiceBox(lambda name: change(bundle=name))
        self.bundle.widget.toolTip = "The true bundle that the fibers should follow"
        self.measure = button("Measure accuracy", self._measure)
        self.caution, self.figures, self.note = caution_label(), message_label(), message_label()
        self.note.styleSheet = "font-style: italic"
        self.plot = PlotView("DTIPhantomAccuracy", _HEIGHT_PX)
        form.addRow("Fibers:", row(self.fibers.widget, self.loader.button))
        form.addRow(self.loader.space_choice)
        form.addRow(row(self.bundle.widget, self.measure))
        for widget in (self.bar.widget, self.caution, self.figures, self.plot.widget, self.note):
            form.addRow(widget)

    def show(self) -> None:
        """Without calling back."""
        logic = self._logic
        self.fibers.show(Source(logic.state.fibers))
        names = {bundle.name: bundle.name for bundle in logic.truth.bundles} if logic.truth else {}
        self.bundle.show(names, logic.bundle_name())
        self.bundle.widget.visible = len(names) > 1
        self.measure.enabled = bool(names)
        say(self.caution, *summary.accuracy_cautions(logic))
        say(self.figures, *summary.accuracy_lines(logic))
        chart = logic.node("accuracy.chart")
        self.plot.show(logic.owner, chart)
        say(self.note, "" if chart is None else PLOT_NOTE)

    def _measure(self) -> None:
        def done(accuracy: Any) -> None:
            self._logic.accept_accuracy(request, accuracy)
            self._change()

        with self.bar.reporting():
            request = self._logic.analysis()
            self.bar.start(request.job, request.arguments, done)

"""Generating the phantom, and passing it on."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import qt
import slicer

from ...scene.phantom import summary
from ...scene.phantom.logic import Phantoms
from ..job_bar import JobBar
from ..widgets import Widget, button, caution_label, message_label, row, say


class Generation:
    """Adds its widgets to ``form``. ``changed`` has the whole page shown again."""

    def __init__(self, form: Widget, logic: Phantoms, changed: Callable[[], None]) -> None:
        self._logic, self._changed = logic, changed
        self.generate = button("Generate", self._generate, "Replaces the last phantom")
        self.bar = JobBar()
        self.truth, self.scan, self.caution = message_label(), message_label(), caution_label()
        self.truth.styleSheet = "font-weight: bold"
        self.plan = button("Plan in DTI Uncertainty", self._plan, "With this scan, its tumor and its regions")
        self.save = button("Save to folder…", self._save, "The files that the phantom command writes")
        results = self.truth, self.scan, self.caution, row(self.plan, self.save)
        for widget in (self.generate, self.bar.widget, *results):
            form.addRow(widget)

    def show(self) -> None:
        """Without calling back."""
        logic, truth = self._logic, self._logic.truth
        say(self.truth, *summary.truth_lines(logic))
        say(self.scan, summary.scan_line(logic))
        say(self.caution, *summary.phantom_cautions(logic))
        self.plan.enabled = truth is not None and truth.tumor is not None
        self.save.enabled = truth is not None and "phantom" not in logic.stale

    def _generate(self) -> None:
        def done(made: dict[str, Any]) -> None:
            self._logic.accept_phantom(request, made)
            self._changed()

        with self.bar.reporting():
            request = self._logic.generation()
            self.bar.start(request.job, request.arguments, done)

    def _save(self) -> None:
        if name := qt.QFileDialog.getExistingDirectory(self.save, "Save the phantom in"):
            with self.bar.reporting():
                request = self._logic.saving(Path(name))
                self.bar.start(request.job, request.arguments, lambda _: self.bar.say(f"Saved in {name}"))

    def _plan(self) -> None:
        question = "The phantom replaces the scan, tumor and tracts chosen in DTI Uncertainty. Go on?"
        if not self._logic.would_replace_plan() or slicer.util.confirmOkCancelDisplay(question):
            with self.bar.reporting():
                self._logic.hand_to_planning()
                slicer.util.selectModule("DTIUncertainty")

"""The phantom module's page: designing a phantom, generating it, and measuring fibers against its truth."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import qt
import slicer

from ...model.scans.phantom import PhantomSettings
from ...scene.phantom import summary
from ...scene.phantom.logic import Phantoms
from ...scene.phantom.nodes import PLOT_NOTE, draw_curve
from ...scene.phantom.state import TISSUES, unused_settings
from ..page import Page, Section
from ..pickers import FiberLoader
from ..plot_view import PlotView
from ..settings_form import SettingsForm
from ..widgets import (
    ChoiceBox,
    Widget,
    add_rows,
    button,
    caution_label,
    emphasize,
    in_style,
    labelled,
    message_label,
    row,
    say,
    section,
)

_TITLES = {"anatomy": "1. Bundles and tissue", "tumor": "2. Tumor and edema", "acquisition": "3. Acquisition"}


_HEIGHT_PX = 230


class PhantomPanel(Page[Phantoms]):
    """The page of DTI Phantom."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout, Phantoms)
        self.design = self._add(Design, layout)
        self.generation = self._add(Generation, section(layout, "4. Phantom"))
        self.analysis = self._add(Analysis, section(layout, "5. Accuracy"))
        self._finish(layout)


class Design(Section[Phantoms]):
    """Adds three sections to ``layout``, and below them the bar that reports settings that are refused."""

    def __init__(self, layout: Widget, logic: Phantoms, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        forms = {group: section(layout, title, group == "acquisition") for group, title in _TITLES.items()}
        layout.addWidget(self.bar.widget)
        self.pickers = {name: self.node_picker(name, ["vtkMRMLScalarVolumeNode"]) for name in TISSUES}
        self.pickers["curve"] = self.node_picker("curve", ["vtkMRMLMarkupsCurveNode"])
        tip = "A markups curve, open or closed, in place of the preset"
        self.own_curve = self.check_box("own_curve", "Own backbone", tip)
        tip = "Three volumes of each tissue's share, 0 to 1, in place of generated tissue"
        self.own_tissue = self.check_box("own_tissue", "Own tissue volumes", tip)
        self.draw = button("Draw", self._draw, "Click in the views to add points. A right click ends it.")
        self.draw.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self._curve = labelled({"Curve": row(self.pickers["curve"].widget, self.draw)})
        self._tissues = labelled({label: self.pickers[name].widget for name, label in TISSUES.items()})
        add_rows(forms["anatomy"], row(self.own_curve, self.own_tissue), self._curve, self._tissues)
        self.forms = {
            group: SettingsForm(PhantomSettings, [group], partial(self._edited, group)) for group in forms
        }
        for group, form in forms.items():
            form.addRow(self.forms[group].widget)

    def show(self) -> None:
        """Settings that have no say are hidden."""
        super().show()
        state = self.logic.state
        self._curve.visible, self._tissues.visible = state.own_curve, state.own_tissue
        for form in self.forms.values():
            form.show(state.settings)
            form.hide(unused_settings(state))

    def _edited(self, group: str) -> None:
        values: dict[str, Any] = self.forms[group].values()
        if values.get("tumor") == "none":
            values["free_water"] = 0.0  # edema needs a tumor, and its field is hidden without one
        self.act(lambda: self.logic.change(settings=replace(self.logic.state.settings, **values)))

    def _draw(self) -> None:
        self.change(curve=draw_curve(self.logic.scene, self.logic.state.curve))


class Generation(Section[Phantoms]):
    """Generates the phantom, shows its truth, and saves it or hands it to the planning module."""

    def __init__(self, form: Widget, logic: Phantoms, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.generate = emphasize(self.button("Generate", self._generate, "Replaces the last phantom"))
        self.truth, self.scan, self.caution = message_label(), message_label(), caution_label()
        in_style(self.truth, bold=True)
        self.plan = self.button(
            "Plan in DTI Uncertainty", self._plan, "With this scan, its tumor and its regions"
        )
        self.save = self.button("Save to folder…", self._save, "The files that the phantom command writes")
        results = self.truth, self.scan, self.caution, row(self.plan, self.save)
        add_rows(form, self.generate, self.bar.widget, *results)

    def show(self) -> None:
        logic, truth = self.logic, self.logic.truth
        say(self.truth, *summary.truth_lines(logic))
        say(self.scan, summary.scan_line(logic))
        say(self.caution, *summary.phantom_cautions(logic))
        self.plan.enabled = truth is not None and truth.tumor is not None
        self.save.enabled = truth is not None and "phantom" not in logic.stale

    def _generate(self) -> None:
        self.submit(self.logic.generation(), self.logic.accept_phantom)

    def _save(self) -> None:
        if name := qt.QFileDialog.getExistingDirectory(self.save, "Save the phantom in"):
            request = self.logic.saving(Path(name))
            self.start(request.job, request.arguments, lambda _: self.bar.say(f"Saved in {name}"))

    def _plan(self) -> None:
        question = "The phantom replaces the scan, tumor and tracts chosen in DTI Uncertainty. Go on?"
        if not self.logic.would_replace_plan() or slicer.util.confirmOkCancelDisplay(question):
            self.logic.hand_to_planning()
            slicer.util.selectModule("DTIUncertainty")


class Analysis(Section[Phantoms]):
    """Measures the chosen fibers against the truth, and plots how far they stray."""

    def __init__(self, form: Widget, logic: Phantoms, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.fibers = self.node_picker("fibers", ["vtkMRMLModelNode"])
        self.loader = FiberLoader(self.bar, lambda node: self.change(fibers=node))
        self.bundle = ChoiceBox(lambda name: self.change(bundle=name))
        self.bundle.widget.toolTip = "The true bundle that the fibers should follow"
        self.measure = self.button(
            "Measure accuracy", self._measure, "How far the fibers stray from the truth"
        )
        self.caution, self.figures, self.note = caution_label(), message_label(), message_label()
        in_style(self.note, italic=True)
        self.plot = PlotView("DTIPhantomAccuracy", _HEIGHT_PX)
        form.addRow("Fibers:", row(self.fibers.widget, self.loader.button))
        form.addRow(self.loader.space_choice)
        form.addRow(row(self.bundle.widget, self.measure))
        add_rows(form, self.bar.widget, self.caution, self.figures, self.plot.widget, self.note)

    def show(self) -> None:
        super().show()
        logic = self.logic
        names = {bundle.name: bundle.name for bundle in logic.truth.bundles} if logic.truth else {}
        self.bundle.show(names, logic.bundle_name())
        self.bundle.widget.visible = len(names) > 1
        self.measure.enabled = bool(names)
        say(self.caution, *summary.accuracy_cautions(logic))
        say(self.figures, *summary.accuracy_lines(logic))
        chart = logic.node("accuracy.chart")
        self.plot.show(logic.owner, chart)
        say(self.note, "" if chart is None else PLOT_NOTE)

    def let_go(self) -> None:
        super().let_go()
        self.plot.show(None, None)

    def _measure(self) -> None:
        self.submit(self.logic.analysis(), self.logic.accept_accuracy)

"""The confidence module's page."""

from collections.abc import Callable
from typing import Any

import slicer

from ...model.geometry.grid import Volume
from ...scene.confidence.logic import ConfidenceLogic
from ...scene.confidence.sources import map_refusal
from ...scene.confidence.viewport import View
from ...scene.module.sources import Source
from ...scene.module.store import Request
from ...scene.mrml.owned import Node
from ..page import Page, Section
from ..pickers import GENERATED, FiberLoader, SourcePicker
from ..planned import PlannedSection
from ..widgets import ChoiceBox, Widget, add_rows, button, caution_label, message_label, row, say, section
from .intervals import IntervalSection
from .lens import LensSection

_START = "Choose fibers that have a confidence or another score, or load the demo case."
_LIMITS = "Research use only. Confidence says how well a fiber repeats, not whether it exists."


class ConfidencePanel(Page[ConfidenceLogic]):
    """The page of DTI Confidence. The intervals stay in the views while another module is in front."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout, lambda scene, edited: ConfidenceLogic(scene, _views, edited))
        form = section(layout, "Fibers")
        self.planned = self._add(PlannedSection, form, ["sample"])
        self._build_fibers(form)
        form, details = section(layout, "Intervals"), section(layout, "Selected interval", folded=True)
        self.intervals = self._add(IntervalSection, form, details)
        self.lens = self._add(LensSection, section(layout, "Uncertainty lens"))
        self.map = self._add(MapSection, section(layout, "Distance to the tumor"))
        self._layouts = slicer.app.layoutManager()
        if self._layouts:
            self._layouts.connect("layoutChanged(int)", self._layout_changed)
        self._finish(layout, _LIMITS)

    def enter(self) -> None:
        """Show the scene's state, which another module may have set."""
        self.logic.offer()
        self.show()

    def cleanup(self) -> None:
        """Leave no actor, observer, timer or job behind."""
        if self._layouts:
            self._layouts.disconnect("layoutChanged(int)", self._layout_changed)
        super().cleanup()

    def _build_fibers(self, form: Widget) -> None:
        self.fibers = SourcePicker(
            ["vtkMRMLModelNode"],
            lambda source: self._choose(source.node),
            "A fiber bundle, or a model of lines",
        )
        self.loader = FiberLoader(self.bar, self._choose)
        self.score = ChoiceBox(
            lambda name: self.change(score=name),
            "Higher is more confident. A fiber counts with its mean, scaled from 0 to 1.",
        )
        self.demo = button("Load demo case", self._load_demo, "One seed's fibers in a noisy, generated scan")
        tip = "In place of the fibers' lines and their margins"
        self.shown = self.check_box("shown", "Show the intervals", tip)
        self.contours = self.check_box("contours", "Also on the slices", "Draws each interval as a contour")
        self.invitation, self.cautions = message_label(), caution_label()
        form.addRow("Fibers:", row(self.fibers.widget, self.loader.button))
        form.addRow("Score:", self.score.widget)
        add_rows(form, self.demo, self.bar.widget, self.loader.space_choice, self.invitation, self.cautions)
        form.addRow(row(self.shown, self.contours))

    def show(self) -> None:
        super().show()
        logic, state = self.logic, self.logic.state
        self.fibers.show(Source(state.fibers))
        missing = (
            {} if state.score in logic.scores else {state.score: "Choose a score" if logic.scores else "None"}
        )
        self.score.show(missing | {name: name for name in logic.scores}, state.score)
        self.score.widget.enabled = bool(logic.scores)
        say(self.invitation, "" if logic.problem or logic.fibers else _START)
        say(self.cautions, *logic.cautions)
        self.contours.enabled = state.shown

    def _layout_changed(self, _layout: int) -> None:
        self._follower.soon()

    def _choose(self, node: Node | None) -> None:
        if not slicer.mrmlScene.IsBatchProcessing():  # selectors empty themselves when a scene closes
            self.act(lambda: self.logic.choose(node))

    def _load_demo(self) -> None:
        def done(demo: dict[str, Any]) -> None:
            self.logic.accept_demo(demo)
            self.bar.say(GENERATED)

        self.start("confidence.demo", {}, done)


class MapSection(Section[ConfidenceLogic]):
    """Makes the fiber-centric map of the chosen fibers, and hands it to the distance explorer."""

    def __init__(self, form: Widget, logic: ConfidenceLogic, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        tip = "Each voxel gets the highest confidence of a fiber through it. Opens DTI Tumor Distance."
        self.make = self.button("Make the fiber-centric map, and explore it", self._make, tip)
        self.note = message_label()
        add_rows(form, self.make, self.note, self.bar.widget)

    def show(self) -> None:
        refusal = map_refusal(self.logic.state.fibers) if self.logic.fibers else ""
        say(self.note, refusal)
        self.make.enabled = self.logic.fibers is not None and not refusal

    def _make(self) -> None:
        def accept(request: Request, volume: Volume | None) -> None:
            logic.accept_map(request, volume)
            slicer.util.selectModule("DTITumorDistance")

        logic = self.logic
        logic.refresh()
        if logic.fibers:
            self.submit(logic.maps.request(logic.state.fibers, logic.state.score), accept)


def _views() -> list[View]:
    layouts = slicer.app.layoutManager()
    views = [layouts.threeDWidget(n).threeDView() for n in range(layouts.threeDViewCount if layouts else 0)]
    return [
        View(view.renderWindow().GetRenderers().GetFirstRenderer(), view.interactor(), view.scheduleRender)
        for view in views
    ]

"""The distance explorer's page."""

import time
from collections.abc import Callable
from typing import Any

import ctk
import qt

from ...display.map_picture import LAYERED_NOTE
from ...measure.exploration import ExplorerSettings, Finding
from ...model.plans.wording import millimetres
from ...scene.explorer import summary
from ...scene.explorer.logic import MEASURED_PARTS, ExplorerLogic
from ...scene.module.sources import Source
from ...scene.mrml.views import CameraTurn
from ..page import Page, Section
from ..pickers import FiberLoader
from ..planned import PlannedSection
from ..settings_form import SettingsForm
from ..widgets import (
    Widget,
    add_rows,
    button,
    caution_label,
    in_style,
    message_label,
    quiet,
    row,
    say,
    section,
    single_shot,
)
from .pictures import GraphView, MapGrid
from .segmentations import SegmentationTable

_TRACT_CLASSES = ("vtkMRMLScalarVolumeNode", "vtkMRMLModelNode", "vtkMRMLSegmentationNode")
_MAP_PAUSE_MS = 150  # the maps wait until the slider rests
_FRAME_MS = 20
_LIMITS = (
    "Research software, not a medical device. A distance to fibers or to a map is no lower bound, and no "
    "figure allows for brain shift."
)


class InputSection(Section[ExplorerLogic]):
    """The choice of tumor and tract."""

    def __init__(self, form: Widget, logic: ExplorerLogic, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.tumor = self.source_picker("tumor", ["vtkMRMLSegmentationNode"], "The tumor's segment")
        tip = "A map of probabilities or fiber counts, a segmentation, or fibers"
        self.tract = self.source_picker(
            "tract", _TRACT_CLASSES, tip, "Choose a map, a segmentation or fibers"
        )
        self.loader = FiberLoader(self.bar, lambda node: self.change(tract=Source(node)))
        form.addRow("Tumor:", self.tumor.widget)
        form.addRow("Tract:", row(self.tract.widget, self.loader.button))
        add_rows(form, self.bar.widget, self.loader.space_choice)


class ExplorerPanel(Page[ExplorerLogic]):
    """The page of DTI Tumor Distance. The module's widget passes on ``exit`` too."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout, ExplorerLogic)
        self._map_timer = single_shot(_MAP_PAUSE_MS, self._show_maps)
        self._turn_timer = single_shot(_FRAME_MS, self._advance_turn)
        self._turn: tuple[CameraTurn, float, float] | None = None
        self._forms: list[SettingsForm] = []
        form = section(layout, "Tumor and tract")
        self.planned = PlannedSection(form, self.logic, self.show, MEASURED_PARTS)
        self.inputs = self._add(InputSection, form)
        self._build_distance(section(layout, "Distance"))
        self._build_map(section(layout, "Tumor map"))
        form = section(layout, "Several segmentations", folded=True)
        self.segmentations = self._add(SegmentationTable, form)
        self.comparison = self._add_settings(form, "tumors")
        self.look = self._add_settings(section(layout, "Appearance", folded=True), "look")
        self.exit()
        self._finish(layout, _LIMITS)

    def enter(self) -> None:
        """Take over the views, with what another module has set here, or else with the plan's tract."""
        self.logic.set_active(True)
        self.logic.adopt_plan()
        self.show()

    def exit(self) -> None:
        """Leave the views to a plan. Edits are still followed."""
        self._turn_timer.stop()
        self.logic.set_active(False)
        self.show()

    def let_go(self) -> None:
        super().let_go()
        self._map_timer.stop()
        self._turn_timer.stop()
        self.graph.show(None, None)

    def _build_distance(self, form: Widget) -> None:
        (entry,) = ExplorerSettings.declarations("level")
        self.level = ctk.ctkSliderWidget()
        self.level.decimals = 1
        self.level.singleStep = 0.5
        self.level.minimum, self.level.maximum = entry.low, entry.high
        self.level.suffix = f" {entry.unit}"
        self.level.toolTip = entry.help
        self.level.connect("valueChanged(double)", self._set_level)
        self.answer, self.warnings, self.risk_area = message_label(), caution_label(), message_label()
        self.headline, self.level_label = message_label(), qt.QLabel()
        in_style(self.headline, bold=True)
        self.graph = GraphView(self._set_level)
        self.jump_button = button(
            "Show the closest point in the slices",
            self.logic.jump_to_closest,
            "Moves the slices to the tumor's end of the arrow",
        )
        add_rows(form, self.headline, self.warnings, self.answer)
        form.addRow(self.level_label, self.level)
        form.addRow(self.graph.widget)
        form.addRow(self.jump_button)

    def _build_map(self, form: Widget) -> None:
        self.maps, self.reading, self.map_note = (
            MapGrid(self._pick),
            message_label(),
            message_label(LAYERED_NOTE),
        )
        form.addRow(self.maps.widget)
        form.addRow(self.reading)
        form.addRow(self.map_note)
        self.risk = self._add_settings(form, "risk")
        form.addRow(self.risk_area)

    def _add_settings(self, form: Widget, group: str) -> SettingsForm:
        fields: SettingsForm = SettingsForm(
            ExplorerSettings, [group], lambda: self._adjust(**fields.values())
        )
        form.addRow(fields.widget)
        self._forms.append(fields)
        return fields

    def _adjust(self, **values: Any) -> None:
        self.logic.adjust(**values)
        self.show()

    def _set_level(self, level: float) -> None:
        self._adjust(level=min(max(round(level, 1), 0.1), 100))

    def show(self) -> None:
        super().show()
        logic, settings = self.logic, self.logic.state.settings
        finding = logic.findings[logic.shown] if logic.findings else None
        for form in self._forms:
            form.show(settings)
        self.comparison.fields["agreement"].enabled = settings.comparison == "combined"
        with quiet(self.level):
            self.level.value = settings.level
        self.level.enabled = bool(finding and finding.result.graph)
        self.jump_button.enabled = bool(finding and finding.pair)
        self.graph.show(logic.owner, logic.node("chart"))
        if logic.is_active:  # reading the plan must not slow an edit in another module
            self.planned.show_choices()
        self._show_distance(finding)
        say(self.risk_area, summary.risk_sentence(finding, settings) if finding else "")
        say(self.reading, self._reading() if finding and finding.pair else "")
        self._map_timer.start()

    def _show_distance(self, finding: Finding | None) -> None:
        """Only a plan's headline is bold, so that no measured distance is taken for it."""
        logic, part = self.logic, self.logic.planned_part
        self.level_label.text = f"{summary.level_name(part)}:"
        if finding is None:
            say(self.answer, "" if logic.problem else "Choose a tumor segment and a tract.")
            say(self.headline)
            say(self.warnings)
            return
        line = logic.headline(logic.shown) if logic.is_active else None
        whose = f"{finding.tumor.name}: " if len(logic.findings) > 1 else ""
        where = f" ({line.where})" if line and line.where else ""
        say(self.headline, f"{whose}{line.name}: {line.figure}{where}" if line else "")
        say(self.warnings, line.remarks if line else "", *(one.message for one in finding.result.warnings))
        say(self.answer, whose + summary.measurement(finding, logic.state.settings, part))

    def _reading(self) -> str:
        if not (spot := self.logic.picked):
            return "The cross-hair marks the nearest spot. Click the map to read another."
        place = ", ".join(f"{mm:.1f}" for mm in spot.point)
        return f"Picked point: {millimetres(spot.distance_mm)} from the tract, at RAS {place}."

    def _show_maps(self) -> None:
        self._map_timer.stop()
        logic = self.logic
        numbers = range(len(logic.findings) if logic.is_active else 0)
        self.maps.show([(logic.findings[n].tumor.name, logic.picture(n)) for n in numbers])
        self.map_note.visible = any(each.is_layered for each in filter(None, map(logic.unfolded, numbers)))

    def _pick(self, number: int, across: float, down: float) -> None:
        turn = self.logic.pick(number, across, down)
        if turn and (seconds := self.logic.state.settings.turn_time):
            self._turn = turn, time.monotonic(), seconds
            self._turn_timer.start()
        self.show()
        self._show_maps()

    def _advance_turn(self) -> None:
        if self._turn:
            turn, start, seconds = self._turn
            share = min((time.monotonic() - start) / seconds, 1.0)
            turn.move_to(share)
            if share < 1:
                self._turn_timer.start()

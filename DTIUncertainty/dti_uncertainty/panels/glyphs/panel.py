"""The whole page. It runs one job at a time, and then the next that the scene calls for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...model.styles.glyphs import ODF_KINDS
from ...model.styles.maps import MAP_TITLES, RESAMPLING
from ...model.tracking.settings import Settings
from ...scene.glyphs.logic import REGION_PART, GlyphLogic
from ...scene.glyphs.nodes import slice_views
from ...scene.module import engine
from ...scene.module.store import Request
from ...worker.job import JobFailure
from ..page import Page
from ..pickers import ScanFields
from ..planned import PlannedSection
from ..widgets import ChoiceBox, Widget, caution_label, message_label, say, section

_REGIONS = ["vtkMRMLSegmentationNode", "vtkMRMLMarkupsROINode", "vtkMRMLMarkupsFiducialNode"]
_DIRECTION = "Red is left-right, green front-back, blue up-down."
_PLANAR = "The colour is the direction across the plane. " + _DIRECTION
_MAP_KEYS = {
    "shape": "Red is linear, green planar, blue spherical. Brighter is faster diffusion.",
    "colour_planar": _PLANAR,
    "colour_cp": _PLANAR,
}
_GLYPH_KEYS = {
    "ellipsoids": "The axes are the tensor's eigenvalues, over the largest.",
    "superquadrics": "Rods are linear tensors, discs planar ones, and balls spherical ones.",
    "cones": "Noise leaves the main direction within the cone 95% of the time.",
    "q-ball": "Each ODF is stretched from its minimum to its peak, which enlarges noise where FA is low.",
    "csd": "Each lobe is a fiber direction. Every ODF is scaled to its own peak.",
}


class GlyphPanel(Page[GlyphLogic]):
    """The page of DTI Maps and Glyphs."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout, GlyphLogic)
        self.changed = self.refresh  # which starts the next job
        self._running: Request | None = None
        self._add_scan(section(layout, "Scan"))
        form = section(layout, "Map")
        self.map, self.map_key = ChoiceBox(lambda name: self.change(map=name)), message_label()
        form.addRow("In the slices:", self.map.widget)
        form.addRow(self.map_key)
        self._add_glyphs(section(layout, "Glyphs"))
        form = section(layout, "Fit and cones", folded=True)
        self.method = ChoiceBox(
            lambda name: self.change(settings=replace(self.logic.state.settings, method=name))
        )
        self.settings = self.settings_form("settings", ("fit", "bootstrap", *RESAMPLING))
        self.method.widget.toolTip = "How the scan is resampled to find the uncertainty cones"
        form.addRow("Cones by:", self.method.widget)
        form.addRow(self.settings.widget)
        self.warnings = caution_label()
        layout.addWidget(self.warnings)
        layout.addWidget(self.bar.widget)
        self._finish(layout)

    def enter(self) -> None:
        """A new page takes the planning module's scan and tract."""
        self._follower.now()
        self.logic.adopt_planned_scan()
        self.refresh()

    def act(self, action: Callable[[], object]) -> None:
        """The running job is for the state before the action, and is dropped."""
        self.bar.drop()
        super().act(action)

    def _start_anew(self) -> None:
        self.bar.drop()
        self.refresh()

    def _add_scan(self, form: Widget) -> None:
        self.scan = ScanFields(
            form, lambda node, file: self.change(scan_node=node, scan_file=file), tensors=True
        )
        self.scan.picker.nodes.toolTip += ", which gives no cones and no ODFs"
        self.demo = self.button("Load demo case", self.logic.load_demo, "A generated scan of crossing fibers")
        form.addRow(self.demo)

    def _add_glyphs(self, form: Widget) -> None:
        self.showing = self.check_box("showing", "Show glyphs")
        self.view = ChoiceBox(lambda name: self.change(view=name))
        tip = "Glyphs are drawn only in this segment or ROI, or around these points."
        self.region, self.style = self.source_picker("region", _REGIONS, tip), self.settings_form("style")
        self.glyph_key = message_label()
        form.addRow(self.showing)
        form.addRow("Where:", self.view.widget)
        form.addRow("Region:", self.region.widget)
        self.planned = PlannedSection(form, self.logic, self._start_anew, [REGION_PART])
        form.addRow(self.style.widget)
        form.addRow(self.glyph_key)

    def let_go(self) -> None:
        if self.logic.key and engine.worker().pid is not None:  # nobody waits for the answer
            engine.worker().submit("glyphs.forget", {"key": self.logic.key}, lambda _: None, lambda _: None)
        super().let_go()

    def refresh(self) -> None:
        self.logic.refresh()
        if self.bar.busy and self._running is not None and not self.logic.wants(self._running.key):
            self.bar.drop()
        if not self.bar.busy:
            self._running = request = self.logic.request()
            if request is not None:
                self._start(request)
        self.show()

    def _start(self, request: Request) -> None:
        def done(reply: dict[str, Any] | None) -> None:
            self.logic.accept(request, reply)
            self._follower.now()

        def failed(failure: JobFailure) -> None:
            if failure.kind == "cancelled":
                self.logic.switch_off(request.key)
                self.bar.say(f"Stopped, and the {request.key} switched off.")
            else:
                self.logic.fail(request.key, request.context, failure.message)
                self.bar.say("")
            self._follower.soon()

        self.bar.start(request.job, request.arguments, done, failed)

    def show(self) -> None:
        super().show()
        logic, state = self.logic, self.logic.state
        say(self.problem, logic.problem, *dict.fromkeys(logic.failures.values()))
        say(self.warnings, *logic.warnings())
        self.scan.show(state)
        self.planned.show()
        self.map.show({"": "None", **MAP_TITLES}, state.map)
        say(self.map_key, _MAP_KEYS.get(state.map, _DIRECTION * state.map.startswith("colour_")))
        views = {name: f"On the {name} slice" for name in (*slice_views(logic.scene), state.view) if name}
        self.view.show(views | {"": "Throughout the region"}, state.view)
        self.style.hide(() if state.style.kind in ODF_KINDS else ("triangles",))
        say(self.glyph_key, f"{_GLYPH_KEYS[state.style.kind]} {_DIRECTION}")
        self.method.show({name: name for name in RESAMPLING}, state.settings.method)
        own = Settings.declarations("fit", state.settings.method)
        drawn = [entry for entry in Settings.declarations() if entry.name in ("realizations", "random_seed")]
        self.settings.show_only(own + drawn)

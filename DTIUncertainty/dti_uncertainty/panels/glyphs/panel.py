"""The whole page. It runs one job at a time, and then the next that the scene calls for."""

from dataclasses import replace
from typing import Any

import slicer

from ...model.styles.glyphs import ODF_KINDS, GlyphSettings
from ...model.styles.maps import MAP_TITLES, RESAMPLING
from ...model.tracking.settings import Settings
from ...scene import engine
from ...scene.glyphs.logic import GlyphLogic, Request
from ...scene.glyphs.nodes import slice_views
from ...worker.job import JobFailure
from ..job_bar import JobBar
from ..page import Page
from ..planning.source_picker import SourcePicker
from ..scan_fields import ScanFields
from ..settings_form import SettingsForm
from ..widgets import ChoiceBox, Widget, button, caution_label, check_box, message_label, quiet, say, section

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


class GlyphPanel(Page):
    """Builds the page in ``layout``."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout)
        self.logic = GlyphLogic(slicer.mrmlScene, self._follower.soon)
        self.bar = JobBar()
        self._running: Request | None = None
        self._add_scan(section(layout, "Scan"))
        form = section(layout, "Map")
        self.map, self.map_key = ChoiceBox(lambda name: self.change(map=name)), message_label()
        form.addRow("In the slices:", self.map.widget)
        form.addRow(self.map_key)
        self._add_glyphs(section(layout, "Glyphs"))
        form = section(layout, "Fit and cones", folded=True)
        self.method = ChoiceBox(lambda name: self._change_settings(method=name))
        self.settings: SettingsForm = SettingsForm(
            Settings,
            ("fit", "bootstrap", *RESAMPLING),
            lambda: self._change_settings(**self.settings.values()),
        )
        self.method.widget.toolTip = "How the scan is resampled to find the uncertainty cones"
        form.addRow("Cones by:", self.method.widget)
        form.addRow(self.settings.widget)
        self.warnings = caution_label()
        layout.addWidget(self.warnings)
        layout.addWidget(self.bar.widget)
        self._finish(layout)

    def enter(self) -> None:
        """A new page takes the planning module's scan."""
        self._follower.now()
        self.logic.adopt_planned_scan()
        self._refresh()

    def change(self, **fields: Any) -> None:
        """Replace fields of the state. A box that falls empty as a scene closes is not the user's doing."""
        if not self.logic.scene.IsBatchProcessing():
            self.bar.drop()
            self.logic.change(**fields)
            self._refresh()

    def _add_scan(self, form: Widget) -> None:
        self.scan = ScanFields(
            form, lambda node, file: self.change(scan_node=node, scan_file=file), tensors=True
        )
        self.scan.picker.nodes.toolTip += ", which gives no cones and no ODFs"
        self.demo = button("Load demo case", self._load_demo, "A generated scan of crossing fibers")
        form.addRow(self.demo)

    def _add_glyphs(self, form: Widget) -> None:
        self.showing = check_box("Show glyphs", lambda checked: self.change(showing=checked))
        self.view = ChoiceBox(lambda name: self.change(view=name))
        self.region = SourcePicker(_REGIONS, lambda source: self.change(region=source))
        self.region.nodes.toolTip = "Glyphs are drawn only in this segment or ROI, or around these points."
        self.style: SettingsForm = SettingsForm(
            GlyphSettings, (), lambda: self.change(style=GlyphSettings(**self.style.values()))
        )
        self.glyph_key = message_label()
        form.addRow(self.showing)
        form.addRow("Where:", self.view.widget)
        form.addRow("Region:", self.region.widget)
        form.addRow(self.style.widget)
        form.addRow(self.glyph_key)

    def _change_settings(self, **values: Any) -> None:
        self.change(settings=replace(self.logic.state.settings, **values))

    def _load_demo(self) -> None:
        self.bar.drop()
        self.logic.load_demo()
        self._refresh()

    def _let_go(self) -> None:
        self.bar.drop()
        if self.logic.key and engine.worker().pid is not None:  # nobody waits for the answer
            engine.worker().submit("glyphs.forget", {"key": self.logic.key}, lambda _: None, lambda _: None)
        self.logic.close()

    def _refresh(self) -> None:
        self.logic.refresh()
        if self.bar.busy and self._running is not None and not self.logic.wants(self._running.layer):
            self.bar.drop()
        if not self.bar.busy:
            self._running = request = self.logic.request()
            if request is not None:
                self._start(request)
        self._show()

    def _start(self, request: Request) -> None:
        def done(found: dict[str, Any] | None) -> None:
            self.logic.accept(request, found)
            self._follower.now()

        def failed(failure: JobFailure) -> None:
            if failure.kind == "cancelled":
                self.logic.switch_off(request.layer)
                self.bar.say(f"Stopped, and the {request.layer} switched off.")
            else:
                self.logic.fail(request.layer, request.mark, failure.message)
                self.bar.say("")
            self._follower.soon()

        self.bar.start(request.job, request.arguments, done, failed)

    def _show(self) -> None:
        logic, state = self.logic, self.logic.state
        say(self.problem, logic.problem, *dict.fromkeys(logic.failures.values()))
        say(self.warnings, *logic.warnings())
        self.scan.show(state.scan_node, state.scan_file)
        with quiet(self.showing):
            self.showing.checked = state.showing
        self.map.show({"": "None", **MAP_TITLES}, state.map)
        say(self.map_key, _MAP_KEYS.get(state.map, _DIRECTION * state.map.startswith("colour_")))
        views = {name: f"On the {name} slice" for name in (*slice_views(logic.scene), state.view) if name}
        self.view.show(views | {"": "Throughout the region"}, state.view)
        self.region.show(state.region)
        self.style.show(state.style)
        self.style.hide(() if state.style.kind in ODF_KINDS else ("triangles",))
        say(self.glyph_key, f"{_GLYPH_KEYS[state.style.kind]} {_DIRECTION}")
        self.method.show({name: name for name in RESAMPLING}, state.settings.method)
        self.settings.show(state.settings)
        own = Settings.declarations("fit", state.settings.method)
        drawn = [entry for entry in Settings.declarations() if entry.name in ("realizations", "random_seed")]
        self.settings.show_only(own + drawn)

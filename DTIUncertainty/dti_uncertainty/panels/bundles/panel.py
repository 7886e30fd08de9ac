"""The whole page, and how it follows the scene."""

from dataclasses import replace

import qt
import slicer

from ...model.settings import Settings
from ...scene.bundles.logic import BundleAnalysis
from ...scene.bundles.requests import SCAN_SETTINGS
from ..settings_form import SettingsForm
from ..widgets import Widget, message_label, section
from .boundaries import BoundarySection
from .inputs import InputSection
from .parts import say
from .profiles import ProfileSection
from .tools import ToolSection

_GATHER_MS = 40  # one edit sends many events


class BundlePanel:
    """Builds the page in ``layout``. It keeps following edits while another module is in front."""

    def __init__(self, layout: Widget) -> None:
        scene = slicer.mrmlScene
        self._timer = qt.QTimer()
        self._timer.setSingleShot(True)
        self._timer.setInterval(_GATHER_MS)
        self._timer.connect("timeout()", self._refresh)
        self.logic = logic = BundleAnalysis(scene, lambda: self._timer.start())
        self.problem = message_label()
        self.problem.styleSheet = "color: #d1432b; font-weight: bold"
        layout.addWidget(self.problem)
        self.inputs = InputSection(section(layout, "Scan and fibers"), logic, self._show)
        self.tools = ToolSection(section(layout, "Bundle tools", folded=True), logic, self._show)
        self.boundaries = BoundarySection(section(layout, "Boundary"), logic, self._show)
        self.profiles = ProfileSection(section(layout, "Profile"), logic, self._show)
        self._sections = (self.inputs, self.tools, self.boundaries, self.profiles)
        self._build_settings(section(layout, "Advanced settings", folded=True))
        layout.addWidget(message_label("Research software, not a medical device."))
        layout.addStretch(1)
        events = (scene.NodeRemovedEvent, scene.EndBatchProcessEvent, scene.EndImportEvent)
        self._tags = [scene.AddObserver(event, lambda *_: self._timer.start()) for event in events]
        self._tags.append(scene.AddObserver(scene.StartCloseEvent, lambda *_: self._let_go()))
        self._refresh()

    def enter(self) -> None:
        """Without a scan of its own, the page takes the planning module's."""
        self._refresh()
        self.logic.adopt_planned_scan()
        self._show()

    def cleanup(self) -> None:
        """Stop all jobs and observers."""
        for tag in self._tags:
            self.logic.scene.RemoveObserver(tag)
        self._let_go()

    def _build_settings(self, form: Widget) -> None:
        self.settings = SettingsForm(Settings, ["fit", "bootstrap"], self._settings_changed)
        for name, field in self.settings.fields.items():
            if name not in SCAN_SETTINGS:
                field.visible = self.settings.widget.layout().labelForField(field).visible = False
        groups = {
            "Boundary": self.boundaries.settings,
            "Profile": self.profiles.settings.widget,
            "Tensor fit, and the profile's band": self.settings.widget,
        }
        for title, widget in groups.items():
            heading = message_label(title)
            heading.styleSheet = "font-weight: bold"
            form.addRow(heading)
            form.addRow(widget)

    def _settings_changed(self) -> None:
        self.inputs.change(settings=replace(self.logic.state.settings, **self.settings.values()))

    def _let_go(self) -> None:
        self._timer.stop()
        for part in self._sections:
            part.bar.drop()
        self.profiles.show_chart(None)
        self.logic.close()

    def _refresh(self) -> None:
        if self.logic.scene.IsBatchProcessing():
            self._timer.start()
        else:
            self.logic.refresh()
            self._show()

    def _show(self) -> None:
        say(self.problem, self.logic.problem)
        self.settings.show(self.logic.state.settings)
        for part in self._sections:
            part.show()

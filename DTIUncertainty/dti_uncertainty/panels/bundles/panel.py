"""The whole page, and how it follows the scene."""

from dataclasses import replace

import slicer

from ...model.tracking.settings import Settings
from ...scene.bundles.logic import BundleAnalysis
from ...scene.bundles.requests import SCAN_SETTINGS
from ..page import Page
from ..settings_form import SettingsForm
from ..variants.section import VariantSection
from ..widgets import Widget, message_label, say, section
from .boundaries import BoundarySection
from .inputs import InputSection
from .profiles import ProfileSection
from .tools import ToolSection


class BundlePanel(Page):
    """Builds the page in ``layout``."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout)
        self.logic = logic = BundleAnalysis(slicer.mrmlScene, self._follower.soon)
        self.inputs = InputSection(section(layout, "Scan and fibers"), logic, self._show)
        self.tools = ToolSection(section(layout, "Bundle tools", folded=True), logic, self._show)
        self.boundaries = BoundarySection(section(layout, "Boundary"), logic, self._show)
        self.profiles = ProfileSection(section(layout, "Profile"), logic, self._show)
        self._sections = (self.inputs, self.tools, self.boundaries, self.profiles)
        self._build_settings(section(layout, "Advanced settings", folded=True))
        self.variants = VariantSection(
            section(layout, "Compare scans, methods or resolutions", folded=True), logic, self._follower.soon
        )
        self._finish(layout)

    def enter(self) -> None:
        """Without a scan of its own, the page takes the planning module's."""
        self._follower.now()
        self.logic.adopt_planned_scan()
        self._show()

    def _build_settings(self, form: Widget) -> None:
        self.settings = SettingsForm(Settings, ["fit", "bootstrap"], self._settings_changed)
        self.settings.hide(set(self.settings.fields) - set(SCAN_SETTINGS))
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
        for part in self._sections:
            part.bar.drop()
        self.profiles.plot.show(None, None)
        self.variants.let_go()
        self.logic.close()

    def _show(self) -> None:
        say(self.problem, self.logic.problem)
        self.settings.show(self.logic.state.settings)
        for part in self._sections:
            part.show()
        self.variants.show()

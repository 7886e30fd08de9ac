"""The whole page, and how it follows the scene."""

from dataclasses import replace

import slicer

from ...model.declared import Declaration
from ...model.tracking.settings import TRACKING_METHODS, Settings
from ...scene.tensors import TENSOR_CLASS
from ...scene.tracking.logic import Tracker
from ..page import Page, emphasize
from ..planning.source_picker import SourcePicker
from ..sensitivity.section import SensitivitySection
from ..settings_form import SettingsForm
from ..widgets import Widget, button, say, section
from .bundles import BundleSection
from .live import LiveSection
from .regions import RegionSection
from .scan import ScanSection

_FORMS = {
    "Method": ("method", "base_method", "bootstrap", *TRACKING_METHODS),
    "Steps and stops": ("tracking", "rules", "fit"),
    "Seeding": ("seeding", "seed_spacing"),
}
"""Each section's groups of settings, and the single settings that it takes from other groups."""


def _title(entry: Declaration) -> str:
    return next((title for key in (entry.name, entry.group) for title in _FORMS if key in _FORMS[title]), "")


class TrackingPanel(Page):
    """Builds the page in ``layout``."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout)
        self.logic = logic = Tracker(slicer.mrmlScene, self._follower.soon)
        self.scan = ScanSection(section(layout, "Scan"), logic, self._show)
        self.mask = SourcePicker(["vtkMRMLSegmentationNode"], lambda mask: self.bundles.change(mask=mask))
        self.mask.nodes.toolTip = (
            "A segment outside which fibers stop. With none, they stop at the brain's edge."
        )
        self.forms = {title: self._add_form(layout, title) for title in _FORMS}
        self.live = LiveSection(section(layout, "Explore"), logic, self._show)
        self.regions = RegionSection(section(layout, "Regions"), logic, self._show)
        tip = "Adds a bundle through the regions above, by the chosen method"
        self.track = emphasize(button("Track", lambda: self.bundles.act(self.bundles.track), tip))
        layout.addWidget(self.track)
        self.bundles = BundleSection(section(layout, "Bundles"), logic, self._show)
        form = section(layout, "Threshold sensitivity")
        self.sensitivity = SensitivitySection(form, self.bundles, self._follower.soon)
        self._sections = (self.scan, self.live, self.regions, self.bundles, self.sensitivity)
        self._finish(layout)

    def enter(self) -> None:
        """Without a scan of its own, the page takes the planning module's."""
        self._follower.now()
        self.logic.adopt_planned_scan()
        self._show()

    def _add_form(self, layout: Widget, title: str) -> SettingsForm:
        def change() -> None:
            self.logic.change(settings=replace(self.logic.state.settings, **form.values()))

        groups = [entry.group for entry in Settings.declarations() if _title(entry) == title]
        form = SettingsForm(Settings, groups, lambda: self.bundles.act(change))
        rows = section(layout, title, folded=title != "Method")
        rows.addRow(form.widget)
        if "rules" in _FORMS[title]:
            rows.addRow("Anatomical mask:", self.mask.widget)
        return form

    def _let_go(self) -> None:
        self.live.stop()
        for part in self._sections:
            part.bar.drop()
        self.sensitivity.plane.close()
        self.logic.close()

    def _show(self) -> None:
        say(self.problem, self.logic.problem)
        settings, node = self.logic.state.settings, self.logic.state.scan_node
        offered = settings.offered(fitted=node is None or not node.IsA(TENSOR_CLASS))
        for title, form in self.forms.items():
            form.show(settings)
            form.show_only([entry for entry in offered if _title(entry) == title])
        self.mask.show(self.logic.state.mask)
        for part in self._sections:
            part.show()

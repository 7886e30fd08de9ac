"""The whole page, and how it follows the scene."""

from collections.abc import Callable

from ...model.declared import Declaration
from ...model.tracking.settings import TRACKING_METHODS, Settings
from ...scene.mrml.inputs import TENSOR_CLASS
from ...scene.tracking.logic import Tracker
from ..page import Page
from ..planned import PlannedSection
from ..scan_section import ScanSection
from ..sensitivity.section import SensitivitySection
from ..settings_form import SettingsForm
from ..widgets import Widget, add_rows, button, emphasize, section
from .bundles import BundleSection
from .live import LiveSection
from .regions import RegionSection

_FORMS = {
    "Method": ("method", "base_method", "bootstrap", *TRACKING_METHODS),
    "Steps and stops": ("tracking", "rules", "fit"),
    "Seeding": ("seeding", "seed_spacing"),
}
"""Each section's groups of settings, and the single settings that it takes from other groups."""


def _title(entry: Declaration) -> str:
    return next((title for key in (entry.name, entry.group) for title in _FORMS if key in _FORMS[title]), "")


class _Scan(ScanSection):
    jobs = "tracking.preview", "planning.demo"

    def __init__(self, form: Widget, logic: Tracker, changed: Callable[[], None]) -> None:
        super().__init__(form, logic, changed, True, "A generated scan, and regions of its tract")
        add_rows(form, self.demo, self.bar.widget)


class TrackingPanel(Page[Tracker]):
    """The page of DTI Tracking. Its own bar, above the button Track, reports settings that are refused."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout, Tracker)
        self.scan = self._add(_Scan, section(layout, "Scan"))
        tip = "A segment outside which fibers stop. With none, they stop at the brain's edge."
        self.mask = self.source_picker("mask", ["vtkMRMLSegmentationNode"], tip)
        self.forms = {title: self._add_form(layout, title) for title in _FORMS}
        self.live = self._add(LiveSection, section(layout, "Explore"))
        form = section(layout, "Regions")
        self.planned = self._add(PlannedSection, form)
        self.regions = self._add(RegionSection, form)
        tip = "Adds a bundle through the regions above, by the chosen method"
        self.track = emphasize(button("Track", lambda: self.bundles.act(self.bundles.track), tip))
        layout.addWidget(self.bar.widget)
        layout.addWidget(self.track)
        self.bundles = self._add(BundleSection, section(layout, "Bundles"))
        form = section(layout, "Threshold sensitivity")
        self.sensitivity = self._add(SensitivitySection, form, self._follower.soon, self.bundles.retrack_if)
        self._finish(layout)

    def enter(self) -> None:
        """Without a scan or regions of its own, the page takes the planning module's."""
        super().enter()
        self.logic.adopt_plan()
        self.show()

    def show(self) -> None:
        super().show()
        settings, node = self.logic.state.settings, self.logic.state.scan_node
        offered = settings.offered(fitted=node is None or not node.IsA(TENSOR_CLASS))
        for title, form in self.forms.items():
            form.show_only([entry for entry in offered if _title(entry) == title])

    def _add_form(self, layout: Widget, title: str) -> SettingsForm:
        form = self.settings_form(
            "settings", [e.group for e in Settings.declarations() if _title(e) == title]
        )
        rows = section(layout, title, folded=title != "Method")
        rows.addRow(form.widget)
        if "rules" in _FORMS[title]:
            rows.addRow("Anatomical mask:", self.mask.widget)
        return form

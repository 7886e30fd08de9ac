"""The whole page, and how it follows the scene."""

from ...scene.bundles.logic import FIBER_PARTS, BundleAnalysis
from ...scene.bundles.state import SCAN_SETTINGS
from ..page import Page
from ..planned import PlannedSection
from ..variants.section import VariantSection
from ..widgets import Widget, in_style, message_label, section
from .boundaries import BoundarySection
from .inputs import InputSection
from .profiles import ProfileSection
from .tools import ToolSection


class BundlePanel(Page[BundleAnalysis]):
    """The page of DTI Bundle Analysis."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout, BundleAnalysis)
        form = section(layout, "Scan and fibers")
        self.planned = self._add(PlannedSection, form, FIBER_PARTS)
        self.inputs = self._add(InputSection, form)
        self.tools = self._add(ToolSection, section(layout, "Bundle tools", folded=True))
        self.boundaries = self._add(BoundarySection, section(layout, "Boundary"))
        self.profiles = self._add(ProfileSection, section(layout, "Profile"))
        self._build_settings(section(layout, "Advanced settings", folded=True))
        form = section(layout, "Compare scans, methods or resolutions", folded=True)
        self.variants = self._add(VariantSection, form, self._follower.soon)
        self._finish(layout)

    def enter(self) -> None:
        """Without a scan or fibers of its own, the page takes the planning module's."""
        super().enter()
        self.logic.adopt_plan()
        self.show()

    def _build_settings(self, form: Widget) -> None:
        self.settings = self.inputs.settings_form("settings", ["fit", "bootstrap"])
        self.settings.hide(set(self.settings.fields) - set(SCAN_SETTINGS))
        groups = {
            "Boundary": self.boundaries.settings,
            "Profile": self.profiles.settings.widget,
            "Tensor fit, and the profile's band": self.settings.widget,
        }
        for title, widget in groups.items():
            heading = message_label(title)
            in_style(heading, bold=True)
            form.addRow(heading)
            form.addRow(widget)

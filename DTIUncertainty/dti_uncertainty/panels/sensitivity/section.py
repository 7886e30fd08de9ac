"""The section's inputs and buttons."""

from collections.abc import Callable

from ...model.analysis.sensitivity import SensitivitySettings
from ...scene.planning.case import Source
from ...scene.sensitivity.logic import ThresholdPlane
from ...scene.sensitivity.summary import stale_line
from ...scene.tracking.logic import Tracker
from ..page import Section
from ..planning.source_picker import SourcePicker
from ..settings_form import SettingsForm
from ..tracking.bundles import BundleSection
from ..widgets import Widget, caution_label, row, say, section
from .views import LinkedViews


class SensitivitySection(Section[Tracker]):
    """It explores what Track would track. ``edited`` has the page refreshed soon."""

    def __init__(self, form: Widget, bundles: BundleSection, edited: Callable[[], None]) -> None:
        super().__init__(bundles.logic, bundles.changed)
        self._bundles = bundles
        self.plane = plane = ThresholdPlane(self.logic, edited)
        self.tumor = SourcePicker(["vtkMRMLSegmentationNode"], self._choose_tumor)
        self.tumor.nodes.toolTip = "Optional. It adds the distance to the tumor as a feature."
        self.range = SettingsForm(SensitivitySettings, [], lambda: self.act(self._choose_range))
        self.compute = self.button(
            "Compute", self._compute, "Tracks the regions above once, with no threshold"
        )
        self.clear = self.button("Clear", plane.clear, "Removes the plane and its fibers")
        self.pick = self.button("Pick a fiber point", plane.start_picking, "Then click on a fiber in a view")
        self.adopt = self.button(
            "Adopt thresholds", self._adopt, "Sets them in DTI Uncertainty's plan and in this module"
        )
        self.warnings = caution_label()
        self.views = LinkedViews(plane, row(self.pick, self.adopt))
        form.addRow("Tumor:", self.tumor.widget)
        form.addRow(holder := row())
        section(holder.layout(), "Range of thresholds", folded=True).addRow(self.range.widget)
        for widget in (row(self.compute, self.clear), self.bar.widget, self.warnings, self.views.widget):
            form.addRow(widget)

    def show(self) -> None:
        """Without calling back."""
        plane = self.plane
        plane.refresh()
        self.tumor.show(plane.choices.tumor)
        self.range.show(plane.choices.plane)
        notices = plane.found.warnings if plane.found else ()
        say(self.warnings, plane.problem, stale_line(plane), *(notice.message for notice in notices))
        self.clear.enabled = plane.found is not None
        self.adopt.enabled = plane.found is not None and not plane.outdated
        self.views.show()

    def _choose_tumor(self, source: Source) -> None:
        if not self.logic.scene.IsBatchProcessing():
            self.act(lambda: self.plane.change(tumor=source))

    def _choose_range(self) -> None:
        self.plane.change(plane=SensitivitySettings(**self.range.values()))

    def _compute(self) -> None:
        request = self.plane.request()
        self.start("sensitivity.compute", request.arguments, lambda found: self.plane.accept(request, found))

    def _adopt(self) -> None:
        self.plane.adopt()
        bundles, then = self._bundles, "Track uses them too."
        if len(bundles.selected) == 1 and self.plane.describes(entry := bundles.selected[0]):
            self.plane.change(shown=False)
            bundles.act(lambda: bundles.track(entry))
            then = f"'{entry.name}' is re-tracked with them."
        self.bar.say(f"The plan in DTI Uncertainty has these thresholds now: run it again. {then}")

"""The section's inputs and buttons."""

from collections.abc import Callable

from ...scene.sensitivity.logic import ThresholdPlane
from ...scene.sensitivity.summary import stale_line
from ...scene.tracking.entry import Entry
from ...scene.tracking.logic import Tracker
from ..page import Section
from ..widgets import Widget, add_rows, caution_label, row, say, section
from .views import LinkedViews


class SensitivitySection(Section[ThresholdPlane]):
    """It explores what the button Track would track.

    ``edited`` has the page refreshed soon. ``retrack_if`` is that of the page's list of bundles.
    """

    def __init__(
        self,
        form: Widget,
        tracker: Tracker,
        changed: Callable[[], None],
        edited: Callable[[], None],
        retrack_if: Callable[[Callable[[Entry], bool]], Entry | None],
    ) -> None:
        super().__init__(plane := ThresholdPlane(tracker, edited), changed)
        self._retrack_if = retrack_if
        tip = "Optional. It adds the distance to the tumor as a feature."
        self.tumor = self.source_picker("tumor", ["vtkMRMLSegmentationNode"], tip)
        self.range = self.settings_form("plane")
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
        add_rows(form, row(self.compute, self.clear), self.bar.widget, self.warnings, self.views.widget)

    def show(self) -> None:
        plane = self.logic
        plane.refresh()
        super().show()
        notices = plane.sensitivity.warnings if plane.sensitivity else ()
        say(self.warnings, plane.problem, stale_line(plane), *(notice.message for notice in notices))
        self.clear.enabled = plane.sensitivity is not None
        self.adopt.enabled = plane.sensitivity is not None and not plane.outdated
        self.views.show()

    def let_go(self) -> None:
        super().let_go()
        self.logic.let_go()

    def _compute(self) -> None:
        self.submit(self.logic.request(), self.logic.accept)

    def _adopt(self) -> None:
        self.logic.adopt()
        then = "Track uses them too."
        if entry := self._retrack_if(self.logic.describes):
            self.logic.change(shown=False)
            then = f"'{entry.name}' is re-tracked with them."
        self.bar.say(f"The plan in DTI Uncertainty has these thresholds now: run it again. {then}")

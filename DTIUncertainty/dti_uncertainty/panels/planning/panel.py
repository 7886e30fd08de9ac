"""The whole page, and how it follows the scene."""

import qt
import slicer

from ...model.tracking.settings import TYPICAL_DISTORTION, Settings
from ...scene.confidence.state import show_confidence
from ...scene.explorer.state import explore
from ...scene.module.sources import Source
from ...scene.planning.loading import prepare_editor
from ...scene.planning.logic import Planning
from ...scene.planning.state import Case
from ..page import Page
from ..widgets import Widget, add_rows, button, emphasize, message_label, row, section
from .anatomy_section import AnatomySection
from .files import ExportSection, Files
from .result_view import ResultView
from .runs import Runs
from .scan_section import PlanScanSection
from .tract_list import TractList


class PlanningPanel(Page[Planning]):
    """The page of DTI Uncertainty."""

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout, Planning)
        self.planning = self.logic
        self.runs, self.files = Runs(self.logic, self.show), Files(self.logic, self.show)
        self._sections += [self.runs, self.files]
        self._build_inputs(layout)
        self._build_run(layout)
        self._build_results(layout)
        self.export = self._add(ExportSection, section(layout, "5. Export", folded=True))
        self._finish(layout)

    def refresh(self) -> None:
        """Jobs are stopped if the scene has gained another case, or lost this one."""
        if self.logic.owner is not Case.owner_in(self.logic.scene):
            self.let_go()
        super().refresh()

    def _build_inputs(self, layout: Widget) -> None:
        form = section(layout, "1. Scan")
        self.scan = self._add(PlanScanSection, form, self.runs.let_go)
        self.anatomy = self._add(AnatomySection, form)
        self.tumor = self.source_picker("tumor", ["vtkMRMLSegmentationNode"], "The tumor's segmentation")
        self.edit_tumor = button(
            "Draw or edit…", self._edit_tumor, "Opens the Segment Editor. Distances follow your edits."
        )
        self.edit_tumor.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        section(layout, "2. Tumor").addRow("Segment:", row(self.tumor.widget, self.edit_tumor))
        form = section(layout, "3. Tracts")
        self.tracts = TractList(form, lambda tracts: self.change(tracts=tracts))
        form.addRow(row(self.files.load, self.files.save))
        form.addRow(self.files.bar.widget)

    def _build_run(self, layout: Widget) -> None:
        groups = [entry.group for entry in Settings.declarations() if entry.group != "distance"]
        self.settings = self.runs.settings_form("settings", groups)
        section(layout, "Advanced settings", folded=True).addRow(self.settings.widget)
        self.run = emphasize(
            button("Run", self.runs.run, "Track every tract, and measure its distance to the tumor")
        )
        layout.addWidget(self.run)
        layout.addWidget(self.runs.bar.widget)

    def _build_results(self, layout: Widget) -> None:
        form = section(layout, "4. Distances")
        self.results = ResultView(form)
        self.margin = self.runs.settings_form("settings", ["distance"], ["margin_level"])
        typical = message_label(TYPICAL_DISTORTION)
        typical.styleSheet = "font-style: italic"
        self.comparison = self.settings_form("comparison")
        self.compare = self.check_box(
            "comparing",
            "Compare with a fixed margin",
            "Deterministic fibers as red tubes, a fixed margin in white, and the uncertainty-driven margin",
        )
        self.explore = button(
            "Explore distances", self._explore, "Opens the selected tract in DTI Tumor Distance"
        )
        self.confidence = button(
            "Show confidence", self._show_confidence, "Opens the selected tract in DTI Confidence"
        )
        add_rows(
            form,
            self.margin.widget,
            typical,
            self.compare,
            self.comparison.widget,
            row(self.explore, self.confidence, self.files.report),
            self.files.report_bar.widget,
        )

    def show(self) -> None:
        super().show()
        case, results = self.logic.state, self.logic.results
        self.tracts.show(case.tracts)
        self.settings.show_only([*case.settings.offered(), *Settings.declarations("machine")])
        self.comparison.widget.visible = case.comparing
        self.results.show(self.logic)
        self.compare.enabled = results is not None
        has_current = results is not None and len(results.stale_tracts) < len(results.plan.tracts)
        self.explore.enabled = self.confidence.enabled = has_current
        self.files.report.enabled = results is not None and not results.stale

    def _edit_tumor(self) -> None:
        planning = self.logic
        case = planning.case
        tumor = prepare_editor(planning.scene, case.tumor, case.anatomy or planning.node("scan.baseline"))
        self.change(tumor=tumor)
        slicer.util.selectModule("SegmentEditor")

    def _selected_group(self) -> str:
        return f"tract{self.results.selected}"

    def _show_confidence(self) -> None:
        if sample := self.logic.node(f"{self._selected_group()}.sample"):
            show_confidence(self.logic.scene, sample)
            slicer.util.selectModule("DTIConfidence")
        else:
            self.files.report_bar.say(
                "This tract has no probabilistic fibers. Select another, or run a probabilistic method.",
                error=True,
            )

    def _explore(self) -> None:
        group, tumor = self._selected_group(), self.logic.case.tumor
        if tract := self.logic.node(f"{group}.map") or self.logic.node(f"{group}.fibers"):
            explore(self.logic.scene, Source(tract), tumor)
            slicer.util.selectModule("DTITumorDistance")
        else:
            self.files.report_bar.say(
                "This tract was not reconstructed. Select another in the table.", error=True
            )

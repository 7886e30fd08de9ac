"""The whole page, as tabs over one Run button."""

import qt
import slicer

from ...scene.confidence.state import show_confidence
from ...scene.explorer.state import explore
from ...scene.module.sources import Source
from ...scene.mrml.owned import printable
from ...scene.planned import PlannedTract, planned_tracts
from ...scene.planning import summary
from ...scene.planning.loading import load_tumor, prepare_editor
from ...scene.planning.logic import Planning
from ...scene.planning.state import Case
from ...scene.planning.viewing import selected_line
from ..page import Page
from ..widgets import (
    Widget,
    add_rows,
    button,
    column,
    emphasize,
    form_in,
    message_label,
    narrow,
    row,
    scan_filter,
    tab,
)
from .anatomy_section import AnatomySection
from .files import ExportSection, Files
from .result_view import ResultView
from .runs import Runs
from .scan_section import PlanScanSection
from .settings_view import SettingsView
from .surgery import ResectionSection, TrajectorySection
from .tract_list import TractList

TABS = ("Case", "Tracts", "Results", "Surgery", "Export", "Settings")
_TABS_PX = 620  # with the rest, the page is under 800 pixels high


class PlanningPanel(Page[Planning]):
    """The page of DTI Uncertainty."""

    follows_drags = True

    def __init__(self, layout: Widget) -> None:
        super().__init__(layout, Planning)
        self.planning = self.logic
        self.runs = Runs(self.logic, self.show, self._is_preparing, self._run_started)
        self.files = Files(self.logic, self.show)
        self._sections += [self.runs, self.files]
        self.tabs = qt.QTabWidget()
        self.tabs.minimumHeight = _TABS_PX
        builders = self._case, self._tracts, self._results, self._surgery, self._export, self._settings
        for title, build in zip(TABS, builders, strict=True):
            page = tab(self.tabs, title)
            build(page)
            page.addStretch(0)
        self.run = emphasize(
            button("Run", self.runs.run, "Find every tract, and measure its distance to the tumor")
        )
        layout.addWidget(self.tabs, 1000)
        layout.addWidget(self.run)
        layout.addWidget(self.runs.bar.widget)
        self._finish(layout)
        if self.logic.results:
            self.go_to("Results")

    def go_to(self, title: str) -> None:
        """Bring one of ``TABS`` to the front."""
        self.tabs.currentIndex = TABS.index(title)

    def refresh(self) -> None:
        """Jobs are stopped if the scene has gained another case, or lost this one."""
        is_other = self.logic.owner is not Case.owner_in(self.logic.scene)
        if is_other:
            self.let_go()
        super().refresh()
        if is_other:
            self.go_to("Results" if self.logic.results else "Case")

    def show(self) -> None:
        super().show()
        case, results = self.logic.state, self.logic.results
        if not self.label.hasFocus():
            self.label.text = case.label
        self.chosen_tracts.text = summary.chosen_tracts(case)
        self._actions.visible = results is not None and self.runs.finished is None
        has_current = results is not None and len(results.stale_tracts) < len(results.plan.tracts)
        self.explore.enabled = self.confidence.enabled = has_current
        self.files.report.enabled = self.quick_export.enabled = results is not None and not results.stale

    def _case(self, page: Widget) -> None:
        self.scan = self._add(PlanScanSection, form_in(page, "1. Scan"), self._scan_changes, self._scan_ready)
        form = form_in(page, "2. Tumor")
        self.tumor = self.source_picker("tumor", ["vtkMRMLSegmentationNode"], "The tumor's segmentation")
        self.tumor_file = narrow(
            self.button("File…", self._load_tumor, "Loads a segmentation or a label image")
        )
        self.edit_tumor = narrow(
            button("Draw…", self._edit_tumor, "Opens the Segment Editor. The distances follow your edits.")
        )
        add_rows(form, row(self.tumor.widget, self.tumor_file, self.edit_tumor), self.bar.widget)
        self.anatomy = self._add(
            AnatomySection, form_in(page, "Optional"), self.scan.bar, self.scan.inspect, self.runs.warm_up
        )
        self.label = qt.QLineEdit()
        self.label.toolTip = "Your own name for the case, at the head of the report"
        self.label.connect("editingFinished()", self._relabel)
        self.anatomy.form.addRow("Label:", self.label)
        self.chosen_tracts = message_label()
        form_in(page, "3. Run").addRow(self.chosen_tracts)

    def _tracts(self, page: Widget) -> None:
        files = column(row(self.files.load, self.files.save), self.files.bar.widget)
        self.tracts = self._add(TractList, page, files)

    def _results(self, page: Widget) -> None:
        self.results = self._add(ResultView, page, lambda: self.runs.finished, self.tracts.edit)
        self.regions = button("Regions", self._edit_regions, "Opens the selected tract's regions")
        self.explore = button("Explore", self._explore, "Opens the selected tract in DTI Tumor Distance")
        self.confidence = button("Confidence", self._show_confidence, "Opens it in DTI Confidence")
        self.quick_export = button("Export…", self._export_now, "Exports what the Export tab has ticked")
        self._actions = row(self.regions, self.explore, self.confidence, self.files.report, self.quick_export)
        for widget in (self.regions, self.explore, self.confidence, self.files.report, self.quick_export):
            widget.minimumWidth = 60
        page.addWidget(self._actions)
        page.addWidget(self.files.report_bar.widget)

    def _surgery(self, page: Widget) -> None:
        self.resection = self._add(ResectionSection, form_in(page, "The clear part of the tumor"))
        self.trajectories = self._add(TrajectorySection, form_in(page, "Trajectories"))

    def _export(self, page: Widget) -> None:
        self.export = self._add(ExportSection, form_in(page))

    def _settings(self, page: Widget) -> None:
        self.settings = self._add(SettingsView, page)

    def _is_preparing(self) -> bool:
        return self.scan.bar.busy or self.anatomy.bar.busy

    def _scan_changes(self) -> None:
        self.runs.drop()
        self.anatomy.bar.drop()

    def _scan_ready(self, may_register: bool) -> None:
        if not (may_register and self.anatomy.register_if_due()):
            self.runs.warm_up()

    def _run_started(self) -> None:
        self.go_to("Results")
        self.results.details.open_plan()
        self.show()

    def _relabel(self) -> None:
        if (label := printable(self.label.text).strip()) != self.logic.state.label:
            self.change(label=label)

    def _load_tumor(self) -> None:
        if name := qt.QFileDialog.getOpenFileName(None, "Load the tumor", "", scan_filter("Segmentations")):
            self.logic.change(tumor=load_tumor(name))

    def _edit_tumor(self) -> None:
        planning = self.logic
        case = planning.case
        tumor = prepare_editor(planning.scene, case.tumor, case.anatomy or planning.node("scan.baseline"))
        self.change(tumor=tumor)
        planning.prepare_for_edits()
        slicer.util.selectModule("SegmentEditor")

    def _edit_regions(self) -> None:
        if self.logic.results and (line := selected_line(self.logic.results.headlines, self.logic.state)):
            self.tracts.edit(line.name)
        self.tracts.open_regions()
        self.go_to("Tracts")

    def _export_now(self) -> None:
        self.go_to("Export")
        self.export.export_button.click()

    def _selected(self) -> PlannedTract | None:
        line = selected_line(self.logic.results.headlines, self.logic.state) if self.logic.results else None
        return next(
            (one for one in planned_tracts(self.logic.scene) if line and one.number == line.number), None
        )

    def _show_confidence(self) -> None:
        if (tract := self._selected()) and (sample := tract.first_node("sample")):
            show_confidence(self.logic.scene, sample)
            slicer.util.selectModule("DTIConfidence")
        else:
            self.files.report_bar.say(
                "This tract has no probabilistic fibers. Select another, or run a probabilistic method.",
                error=True,
            )

    def _explore(self) -> None:
        if (tract := self._selected()) and (node := tract.widest_node):
            explore(self.logic.scene, Source(node), self.logic.case.tumor)
            slicer.util.selectModule("DTITumorDistance")
        else:
            self.files.report_bar.say("This tract was not reconstructed. Select another.", error=True)

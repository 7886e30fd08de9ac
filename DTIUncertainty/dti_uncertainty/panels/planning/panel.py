"""The whole page, and how it follows the scene."""

from typing import Any

import qt
import slicer

from ...model.errors import InputError
from ...model.tracking.settings import TYPICAL_DISTORTION, Settings
from ...scene.confidence.handoff import show_confidence
from ...scene.explorer.handoff import explore
from ...scene.planning.case import Comparison
from ...scene.planning.drawing import prepare_editor
from ...scene.planning.session import Planning
from ..following import SceneFollower
from ..settings_form import SettingsForm
from ..widgets import Widget, button, check_box, message_label, quiet, row, section
from .anatomy_section import AnatomySection
from .export_section import ExportSection
from .files import Files
from .result_view import ResultView
from .runs import Runs
from .scan_section import ScanSection
from .source_picker import SourcePicker
from .tract_list import TractList


class PlanningPanel:
    """Builds the page in ``layout``. It keeps following edits while another module is in front."""

    def __init__(self, layout: Widget) -> None:
        self._follower = SceneFollower(self._refresh, self._let_go)
        self.planning = Planning(slicer.mrmlScene, self._follower.soon)
        self.runs = Runs(self.planning, self._show)
        self.files = Files(self.planning, self._show)
        self._build_inputs(layout)
        self._build_run(layout)
        self._build_results(layout)
        self.export = ExportSection(section(layout, "5. Export", folded=True), self.planning)
        layout.addWidget(message_label("Research software, not a medical device."))
        layout.addStretch(1)
        self._open()

    def cleanup(self) -> None:
        """Stop all jobs and observers."""
        self._follower.cleanup()

    def _build_inputs(self, layout: Widget) -> None:
        form = section(layout, "1. Scan")
        self.scan = ScanSection(form, self.planning, self._show, self.runs.stop)
        self.anatomy = AnatomySection(form, self.planning, self._show)
        self.tumor = SourcePicker(
            ["vtkMRMLSegmentationNode"], lambda source: self._change(tumor=source), "The tumor's segmentation"
        )
        self.edit_tumor = button(
            "Draw or edit…", self._edit_tumor, "Opens the Segment Editor. Distances follow your edits."
        )
        self.edit_tumor.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        section(layout, "2. Tumor").addRow("Segment:", row(self.tumor.widget, self.edit_tumor))
        form = section(layout, "3. Tracts")
        self.tracts = TractList(form, lambda tracts: self._change(tracts=tracts))
        form.addRow(row(self.files.load, self.files.save))
        form.addRow(self.files.protocol_bar.widget)

    def _build_run(self, layout: Widget) -> None:
        groups = [entry.group for entry in Settings.declarations() if entry.group != "distance"]
        self.settings = SettingsForm(Settings, groups, self._settings_changed)
        section(layout, "Advanced settings", folded=True).addRow(self.settings.widget)
        self.run = button("Run", self.runs.start, "Track every tract, and measure its distance to the tumor")
        self.run.styleSheet = "font-weight: bold; padding: 7px"
        layout.addWidget(self.run)
        layout.addWidget(self.runs.bar.widget)

    def _build_results(self, layout: Widget) -> None:
        form = section(layout, "4. Distances")
        self.results = ResultView(form)
        self.margin = SettingsForm(Settings, ["distance"], self._settings_changed, ["margin_level"])
        typical = message_label(TYPICAL_DISTORTION)
        typical.styleSheet = "font-style: italic"
        self.comparison = SettingsForm(
            Comparison, [], lambda: self._change(comparison=Comparison(**self.comparison.values()))
        )
        self.compare = check_box(
            "Compare with a fixed margin",
            lambda on: self._change(comparing=on),
            "Deterministic fibers as red tubes, a fixed margin in white, and the uncertainty-driven margin",
        )
        self.explore = button(
            "Explore distances", self._explore, "Opens the selected tract in DTI Tumor Distance"
        )
        self.confidence = button(
            "Show confidence", self._show_confidence, "Opens the selected tract in DTI Confidence"
        )
        for widget in (
            self.margin.widget,
            typical,
            self.compare,
            self.comparison.widget,
            row(self.explore, self.confidence, self.files.report),
            self.files.report_bar.widget,
        ):
            form.addRow(widget)

    def _open(self) -> None:
        """After any import, which may be no more than a file that the user added to the scene."""
        if not self.planning.is_newest:
            self._let_go()
            try:
                self.planning.open()
            except InputError as error:
                self.runs.bar.say(str(error), error=True)
        self._show()

    def _let_go(self) -> None:
        self.runs.stop()
        for bar in (self.scan.bar, self.anatomy.bar, self.files.protocol_bar, self.files.report_bar):
            bar.drop()
        self.planning.close()
        self.scan.series.close()
        self.export.forget()

    def _refresh(self) -> None:
        if self.planning.is_newest:
            self.planning.refresh()
        self._open()

    def _change(self, **choices: Any) -> None:
        self.planning.change(**choices)
        self._show()

    def _settings_changed(self) -> None:
        try:
            settings = Settings(**self.settings.values(), **self.margin.values())
        except InputError as error:
            self.runs.bar.say(str(error), error=True)
            self._show()
        else:
            self._change(settings=settings)

    def _show(self) -> None:
        case, results = self.planning.case, self.planning.results
        self.scan.show(case)
        self.anatomy.show(case)
        self.tumor.show(case.tumor)
        self.tracts.show(case.tracts)
        self.settings.show(case.settings)
        self.settings.show_only([*case.settings.offered(), *Settings.declarations("machine")])
        self.margin.show(case.settings)
        self.comparison.show(case.comparison)
        self.comparison.widget.visible = case.comparing
        with quiet(self.compare):
            self.compare.checked = case.comparing
        self.results.show(self.planning)
        self.compare.enabled = results is not None
        self.explore.enabled = self.confidence.enabled = results is not None and not results.outdated
        self.files.report.enabled = results is not None and not results.stale
        self.export.show()
        self.runs.follow_edits()

    def _edit_tumor(self) -> None:
        planning = self.planning
        case = planning.case
        tumor = prepare_editor(planning.scene, case.tumor, case.anatomy or planning.node("scan.baseline"))
        self._change(tumor=tumor)
        slicer.util.selectModule("SegmentEditor")

    def _selected_group(self) -> str:
        return f"tract{self.results.selected}"

    def _show_confidence(self) -> None:
        if sample := self.planning.node(f"{self._selected_group()}.sample"):
            show_confidence(self.planning.scene, sample)
            slicer.util.selectModule("DTIConfidence")
        else:
            self.files.report_bar.say(
                "This tract has no probabilistic fibers. Select another, or run a probabilistic method.",
                error=True,
            )

    def _explore(self) -> None:
        group, tumor = self._selected_group(), self.planning.case.tumor
        if tract := self.planning.node(f"{group}.map") or self.planning.node(f"{group}.fibers"):
            explore(self.planning.scene, tumor.node, tumor.segment_id, tract)
            slicer.util.selectModule("DTITumorDistance")
        else:
            self.files.report_bar.say(
                "This tract was not reconstructed. Select another in the table.", error=True
            )

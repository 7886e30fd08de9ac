"""Choosing the scan, or the demo case. Either brings up colour FA, and a scan is checked."""

from collections.abc import Callable
from typing import Any

import slicer

from ...model.scans.dwi import DWI
from ...scene.module.store import Request
from ...scene.planning.logic import Planning
from ..page import Section
from ..pickers import ScanFields
from ..widgets import Widget, button, is_file, row
from .check_view import CheckView
from .series_picker import SeriesPicker


class PlanScanSection(Section[Planning]):
    """The plan's scan, its DICOM series and its check. ``replacing`` is called before the demo takes over."""

    def __init__(
        self, form: Widget, logic: Planning, changed: Callable[[], None], replacing: Callable[[], None]
    ) -> None:
        super().__init__(logic, changed)
        self._replacing = replacing
        self.fields = ScanFields(form, self._choose, tensors=False)
        self.demo = button("Load demo case", self._load_demo, "A generated scan with a tumor and a tract")
        self.series = SeriesPicker(self.bar, self._series_read)
        form.addRow(row(self.series.folder, self.series.database, self.demo))
        form.addRow(self.series.widget)
        form.addRow(self.bar.widget)
        self.check = CheckView(form, self, self._inspect)

    def show(self) -> None:
        self.fields.show(self.logic.state)
        self.check.show(self.logic.state)

    def let_go(self) -> None:
        super().let_go()
        self.series.close()

    def _choose(self, node: Any, file: str) -> None:
        self.bar.drop()
        self.logic.change(scan_node=node, scan_file=file)
        if node is not None or is_file(file):
            self._inspect()
        else:
            self.changed()

    def _series_read(self, dwi: DWI) -> None:
        self.logic.accept_series(dwi)
        self._inspect()

    def _inspect(self) -> None:
        def accept(request: Request, reply: dict[str, Any]) -> None:
            scan = reply["summary"]
            self.logic.accept_preview(scan, request)
            self.check.accept(reply["check"])
            self.bar.say(
                f"{scan.directions} directions. Colour FA: red left-right, green front-back, blue up-down."
            )

        self.series.close()
        self.changed()
        with self.bar.reporting():
            self.submit(self.logic.scan_request(), accept)

    def _load_demo(self) -> None:
        def done(demo: dict[str, Any]) -> None:
            self._replacing()
            self.logic.accept_demo(demo)
            self.bar.say("This is a generated scan, with its tumor and tract filled in below.")

        question = "The demo case replaces this page's tracts, settings and results. Go on?"
        if not self.logic.case.tracts or slicer.util.confirmOkCancelDisplay(question):
            self.start("planning.demo", {}, done)

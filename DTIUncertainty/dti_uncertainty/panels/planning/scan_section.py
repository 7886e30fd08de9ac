"""Choosing the scan, or the demo case. Either brings up colour FA, and a scan is checked."""

from collections.abc import Callable
from typing import Any

import slicer

from ...model.scans.dwi import DWI
from ...scene.planning.case import Case
from ...scene.planning.session import Planning
from ..job_bar import JobBar
from ..scan_fields import ScanFields
from ..widgets import Widget, button, is_file, row
from .check_view import CheckView
from .series_picker import SeriesPicker


class ScanSection:
    """Adds its widgets to ``form``. ``changed`` follows each change; ``replacing`` precedes the demo."""

    def __init__(
        self, form: Widget, planning: Planning, changed: Callable[[], None], replacing: Callable[[], None]
    ) -> None:
        self._planning, self._changed, self._replacing = planning, changed, replacing
        self.fields = ScanFields(form, self._choose, tensors=False)
        self.demo = button("Load demo case", self._load_demo, "A generated scan with a tumor and a tract")
        self.bar = JobBar()
        self.series = SeriesPicker(self.bar, self._series_read)
        form.addRow(row(self.series.folder, self.series.database, self.demo))
        form.addRow(self.series.widget)
        form.addRow(self.bar.widget)
        self.check = CheckView(form, planning, self.bar, self._inspect)

    def show(self, case: Case) -> None:
        """Without calling back."""
        self.fields.show(case.scan_node, case.scan_file)
        self.check.show(case)

    def _choose(self, node: Any, file: str) -> None:
        self.bar.drop()
        self._planning.change(scan_node=node, scan_file=file)
        if node is not None or is_file(file):
            self._inspect()
        else:
            self._changed()

    def _series_read(self, dwi: DWI) -> None:
        self._planning.accept_series(dwi)
        self._inspect()

    def _inspect(self) -> None:
        def done(found: dict[str, Any]) -> None:
            scan = found["summary"]
            self._planning.accept_preview(scan, request)
            self.check.accept(found["check"])
            self._changed()
            self.bar.say(
                f"{scan.directions} directions. Colour FA: red left-right, green front-back, blue up-down."
            )

        self.series.close()
        self._changed()
        with self.bar.reporting():
            request = self._planning.scan_request()
            self.bar.start("scans.inspect", request.arguments, done)

    def _load_demo(self) -> None:
        def done(demo: dict[str, Any]) -> None:
            self._replacing()
            self._planning.accept_demo(demo)
            self._changed()
            self.bar.say("This is a generated scan, with its tumor and tract filled in below.")

        question = "The demo case replaces this page's tracts, settings and results. Go on?"
        if not self._planning.case.tracts or slicer.util.confirmOkCancelDisplay(question):
            self.bar.start("planning.demo", {}, done)

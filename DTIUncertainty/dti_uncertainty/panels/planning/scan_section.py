"""Choosing the scan, a study or the demo case. The scan is then corrected and checked in the background."""

from collections.abc import Callable
from typing import Any

import slicer

from ...scene.module.store import Request
from ...scene.planning.logic import Planning
from ..page import Section
from ..pickers import ScanFields
from ..widgets import Widget, add_rows, button, is_file, row
from .check_view import CheckView
from .study_picker import StudyPicker


class PlanScanSection(Section[Planning]):
    """The plan's scan and its check.

    ``replacing`` is called before another scan takes over, and ``prepared`` once that is ready: with True
    if it may still have to be registered.
    """

    def __init__(
        self,
        form: Widget,
        logic: Planning,
        changed: Callable[[], None],
        replacing: Callable[[], None],
        prepared: Callable[[bool], None],
    ) -> None:
        super().__init__(logic, changed)
        self._replacing, self._prepared = replacing, prepared
        self.demo = button("Load demo case", self._load_demo, "A generated head with a T1 and a tumor")
        self.study = StudyPicker(self.bar, self._study_read)
        add_rows(form, row(self.study.folder, self.study.stored.database, self.demo), self.study.widget)
        self.fields = ScanFields(form, self._choose, tensors=False)
        form.addRow(self.bar.widget)
        self.check = CheckView(form, self, self.inspect)

    def show(self) -> None:
        self.fields.show(self.logic.state)
        self.check.show(self.logic.state)

    def let_go(self) -> None:
        super().let_go()
        self.study.close()

    def inspect(self) -> None:
        """Correct, fit and check the scan that is chosen, and show it."""

        def accept(request: Request, reply: dict[str, Any]) -> None:
            scan = reply["summary"]
            self.logic.accept_preview(scan, request)
            self.check.accept(reply["check"])
            self.bar.say(
                f"{scan.directions} directions. Colour FA: red left-right, green front-back, blue up-down."
            )
            self._prepared(True)

        self._replacing()
        with self.bar.reporting():
            self.submit(self.logic.scan_request(), accept)
        self.changed()

    def _choose(self, node: Any, file: str) -> None:
        self.let_go()
        self.logic.change(scan_node=node, scan_file=file, reverse=None)
        if node is not None or is_file(file):
            self.inspect()
        else:
            self.changed()

    def _study_read(self, study: dict[str, Any]) -> None:
        self.logic.accept_study(study)
        self.inspect()

    def _load_demo(self) -> None:
        def done(demo: dict[str, Any]) -> None:
            self._replacing()
            self.study.close()
            self.logic.accept_demo(demo)
            self.bar.say("This head is generated, not a patient's. Click Run.")
            self._prepared(False)

        case, question = self.logic.case, "The demo case replaces this page's inputs and results. Go on?"
        if not (case.tracts or self.logic.results) or slicer.util.confirmOkCancelDisplay(question):
            self.start("planning.head_demo", {}, done)

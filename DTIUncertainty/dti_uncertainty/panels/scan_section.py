"""The choice of a scan on a page that shows its colour FA."""

from collections.abc import Callable
from typing import Any

from .page import Section
from .pickers import GENERATED, ScanFields
from .widgets import Widget, button, is_file


class ScanSection(Section[Any]):
    """Choosing a scan brings up its colour FA. The logic has ``accept_preview`` and ``accept_demo``.

    ``jobs`` names the worker's jobs for the preview and for the demo case.
    """

    jobs: tuple[str, str]

    def __init__(
        self, form: Widget, logic: Any, changed: Callable[[], None], tensors: bool, tip: str
    ) -> None:
        super().__init__(logic, changed)
        self.fields = ScanFields(form, self._choose, tensors)
        self.demo = button("Load demo case", self._load_demo, tip)

    def show(self) -> None:
        super().show()
        self.fields.show(self.logic.state)

    def _choose(self, node: Any, file: str) -> None:
        self.bar.drop()
        self.change(scan_node=node, scan_file=file)
        if node is not None or is_file(file):
            with self.bar.reporting():
                arguments = {"scan": self.logic.state.scan(), "settings": self.logic.state.settings}
                self.start(self.jobs[0], arguments, self.logic.accept_preview)

    def _load_demo(self) -> None:
        def accept(demo: dict[str, Any]) -> None:
            self.logic.accept_demo(demo)
            self.bar.say(GENERATED)

        self.start(self.jobs[1], {}, accept)

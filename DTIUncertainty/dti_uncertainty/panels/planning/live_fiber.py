"""The fiber under the mouse, which helps to find where a region belongs."""

from collections.abc import Sequence
from typing import Any

from ...model.errors import InputError
from ...scene.module import engine
from ...scene.module.drawing import Pointer
from ...scene.planning.logic import Planning
from ...scene.planning.state import Case
from ...scene.tracking.live import LiveFiber, live_mark
from ...scene.tracking.logic import Tracker
from ...scene.tracking.state import State
from ..job_bar import JobBar
from ..widgets import check_box, column, quiet, single_shot


def tracking_state(case: Case) -> State:
    """The case's scan and stopping rules, as the tools of DTI Tracking take them."""
    return State(case.scan_node, case.scan_file, settings=case.settings)


class LiveFiberBox:
    """A check box. The fiber is switched off when the scan or a setting changes."""

    def __init__(self, planning: Planning) -> None:
        self.bar = JobBar()
        self.box = check_box("Live fiber under the mouse", self._switch, "Move the mouse over a slice view")
        self.widget = column(self.box, self.bar.widget)
        self.fiber: LiveFiber | None = None
        self._planning, self._version = planning, tuple[Any, ...]()
        self._pointer: Pointer | None = None
        self._timer = single_shot(1, self._poll)

    def show(self) -> None:
        """Stop if the fiber would no longer be that of the case."""
        if self.fiber and live_mark(tracking_state(self._planning.state)) != self._version:
            self.stop()

    def stop(self, why: str = "") -> None:
        """Switch the fiber off, and report ``why`` as an error."""
        self.bar.drop()
        self._timer.stop()
        if self._pointer:
            self._pointer.stop()
        if self.fiber:
            self.fiber.close()
        self.fiber = self._pointer = None
        with quiet(self.box):
            self.box.checked = False
        self.bar.say(why, error=True)

    def _switch(self, on: bool) -> None:
        if not on:
            self.stop()
            return
        tracker = Tracker(self._planning.scene)  # it only lends its state, and never reads the scene
        tracker.state = tracking_state(self._planning.state)
        try:
            self._version, self.fiber = (
                live_mark(tracker.state),
                LiveFiber(tracker, engine.worker(), self.stop),
            )
            arguments = self.fiber.arguments()
            self.bar.start("tracking.open_live", arguments, self._opened, lambda why: self.stop(why.message))
        except InputError as error:
            self.stop(str(error))

    def _opened(self, _: None) -> None:
        if mouse := self._planning.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode"):
            self._pointer = Pointer(mouse, self._moved)

    def _moved(self, point: Sequence[float]) -> None:
        if self.fiber:
            self.fiber.move_to(point)
            self._timer.start()

    def _poll(self) -> None:
        engine.worker().poll()
        if self.fiber and self.fiber.busy:
            self._timer.start()

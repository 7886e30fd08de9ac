"""The live fiber's switches."""

from collections.abc import Callable, Sequence
from typing import Any

import qt

from ...model.errors import InputError
from ...scene.module import engine
from ...scene.module.drawing import Pointer
from ...scene.tracking.live import LiveFiber, live_mark
from ...scene.tracking.logic import Tracker
from ...scene.tracking.regions import add_live_point
from ...scene.tracking.state import MOST_FAN
from ..page import Section
from ..widgets import ChoiceBox, Widget, quiet

_MODES = {"": "Off", "mouse": "Follows the mouse", "point": "Follows a dragged point"}
_POLL_MS = 1  # only while an answer is due


class LiveSection(Section[Tracker]):
    """The scan is fitted again whenever it or a setting changes. Until then, no fiber is shown."""

    def __init__(self, form: Widget, logic: Tracker, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.fiber: LiveFiber | None = None
        self._mode, self._version = "", tuple[Any, ...]()
        self._pointer: Pointer | None = None
        self.mode = ChoiceBox(self._choose)
        self.fan = qt.QSpinBox()
        self.fan.setRange(0, MOST_FAN)
        self.fan.singleStep = 10
        self.fan.specialValueText, self.fan.suffix = "None", " fibers"
        self.fan.keyboardTracking = False
        self.fan.toolTip = "The same fiber in this many wild bootstrap realizations of the scan"
        self.fan.connect("valueChanged(int)", lambda count: self.change(fan=count))
        self._timer = qt.QTimer(self.bar.widget)
        self._timer.setInterval(_POLL_MS)
        self._timer.connect("timeout()", self._poll)
        form.addRow("Live fiber:", self.mode.widget)
        form.addRow("Bootstrap fan:", self.fan)
        form.addRow(self.bar.widget)

    def show(self) -> None:
        """Fill the widgets, and bring the live fiber up to date."""
        with quiet(self.fan):
            self.fan.value = self.logic.state.fan
        try:
            if self._mode:
                self._follow()
        except InputError as error:
            self.stop(str(error))
        self.mode.show(_MODES, self._mode)

    def let_go(self) -> None:
        self.stop()

    def stop(self, why: str = "") -> None:
        """Turn the live fiber off, and report ``why`` as an error."""
        self._release()
        self._mode = ""
        self.mode.show(_MODES, "")
        self.bar.say(why, error=True)

    def _choose(self, mode: str) -> None:
        self.stop()
        self._mode, point = mode, self.logic.state.live_point
        if mode == "point" and self.logic.state.has_scan and not (point and point.GetNumberOfControlPoints()):
            self.logic.change(live_point=add_live_point(self.logic.scene))
        self.show()

    def _follow(self) -> None:
        if self._mode == "point" and self.logic.state.has_scan and self.logic.state.live_point is None:
            raise InputError("The live fiber's point was deleted.")
        if (version := live_mark(self.logic.state)) != self._version:
            self._release()
            self._version, self.fiber = version, LiveFiber(self.logic, engine.worker(), self.stop)
            arguments = self.fiber.arguments()
            self.bar.start("tracking.open_live", arguments, self._opened, lambda why: self.stop(why.message))
        elif self._pointer:
            self._pointer.report()

    def _opened(self, _: None) -> None:
        mouse = self.logic.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode")
        if node := mouse if self._mode == "mouse" else self.logic.state.live_point:
            self._pointer = Pointer(node, self._moved)
            self._pointer.report()

    def _moved(self, point: Sequence[float]) -> None:
        if self.fiber:
            self.fiber.move_to(point)
            if not self._timer.active:
                self._timer.start()

    def _poll(self) -> None:
        engine.worker().poll()
        if not (self.fiber and self.fiber.busy):
            self._timer.stop()

    def _release(self) -> None:
        self.bar.drop()
        self._timer.stop()
        if self._pointer:
            self._pointer.stop()
        if self.fiber:
            self.fiber.close()
        self._pointer, self.fiber, self._version = None, None, ()

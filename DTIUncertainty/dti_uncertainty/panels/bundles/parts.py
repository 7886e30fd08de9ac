"""What the page's sections have in common."""

from collections.abc import Callable
from typing import Any

import qt

from ...model.errors import InputError
from ...scene.bundles.logic import BundleAnalysis
from ...scene.bundles.requests import Request
from ..job_bar import JobBar
from ..widgets import Widget, caution_label, quiet


class Section:
    """A part of the page with a job bar of its own. ``changed`` has the whole page shown again."""

    def __init__(self, logic: BundleAnalysis, changed: Callable[[], None]) -> None:
        self.logic, self._changed = logic, changed
        self.bar = JobBar()
        self.caution = caution_label()
        self._boxes: dict[str, Widget] = {}

    def show(self) -> None:
        """Fill the widgets from the logic, without calling back."""
        state = self.logic.state
        for name, box in self._boxes.items():
            with quiet(box):
                box.checked = getattr(state, name)

    def change(self, **fields: Any) -> None:
        """Replace fields of the state. A deleted node's box falls empty, which is no choice of the user's."""
        if not self.logic.scene.IsBatchProcessing():
            self.logic.change(**fields)
            self._changed()

    def run(self, prepare: Callable[[], Request]) -> None:
        """Read the inputs, have the worker compute, and put the result into the scene."""

        def done(value: Any) -> None:
            self.logic.accept(request, value)
            self._changed()

        try:
            request = prepare()
        except InputError as error:
            self.bar.say(str(error), error=True)
        else:
            self.bar.start(request.job, request.arguments, done)

    def check_box(self, name: str, text: str, tip: str) -> Widget:
        """A box that sets the state's field ``name``."""
        box = self._boxes[name] = qt.QCheckBox(text)
        box.toolTip = tip
        box.connect("toggled(bool)", lambda on: self.change(**{name: on}))
        return box

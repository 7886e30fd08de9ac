"""What the page's sections have in common."""

from collections.abc import Callable
from typing import Any

from ...scene.tracking.logic import Tracker
from ..job_bar import JobBar


class Section:
    """A part of the page with a job bar of its own. ``changed`` has the whole page shown again."""

    def __init__(self, logic: Tracker, changed: Callable[[], None]) -> None:
        self.logic, self.changed = logic, changed
        self.bar = JobBar()

    def change(self, **fields: Any) -> None:
        """Replace fields of the state. A box that falls empty as a scene closes is not the user's doing."""
        if not self.logic.scene.IsBatchProcessing():
            self.logic.change(**fields)
            self.changed()

    def act(self, action: Callable[[], object]) -> None:
        """Do something that may raise InputError, and show the page again."""
        if not self.bar.busy:
            self.bar.say("")
        with self.bar.reporting():
            action()
        self.changed()

    def start(self, job: str, arguments: dict[str, Any], accept: Callable[[Any], object]) -> None:
        """Run a job of the worker's, and ``act`` on its result."""
        self.bar.start(job, arguments, lambda value: self.act(lambda: accept(value)))

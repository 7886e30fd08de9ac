"""A piece of background work, as its caller sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ..model.progress import Progress


class JobFailure(Exception):
    """Why a job gave no result: bad "input", "cancelled", the process "crashed", or a "fault" of ours."""

    def __init__(self, kind: Literal["input", "cancelled", "crashed", "fault"], message: str) -> None:
        super().__init__(message)
        self.kind = kind
        self.message = message


@dataclass(eq=False)
class Job:
    """Exactly one of ``done`` and ``failed`` is called, once, in the thread that polls or cancels."""

    done: Callable[[Any], None]
    failed: Callable[[JobFailure], None]
    progress: Progress
    stop: Callable[[], None]
    running: bool = True
    announced: Callable[[Any], None] | None = None  # gets the parts of the result that come ahead of it

    def cancel(self) -> None:
        """Fails the job at once; the work itself stops at its next opportunity."""
        if self.running:
            self.stop()
            self.end(JobFailure("cancelled", "Cancelled. Nothing was changed."))

    def end(self, outcome: Any) -> None:
        """Deliver a result or a JobFailure."""
        if self.running:
            self.running = False
            (self.failed if isinstance(outcome, JobFailure) else self.done)(outcome)

"""A progress bar with a Cancel button and a message line, which runs one job at a time on the worker."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import qt
import slicer

from ..model.errors import InputError
from ..scene.module import engine
from ..worker.job import Job, JobFailure
from ..worker.packages import FILES_ONLY, REQUIREMENTS, Installation, packages_folder

_POLL_MS = 30


class JobBar:
    """Runs one job at a time. Its ``widget`` shows nothing while there is no job and no message."""

    def __init__(self) -> None:
        self.widget = qt.QWidget()
        self.bar = qt.QProgressBar()
        self.cancel_button = qt.QPushButton("Cancel")
        self.cancel_button.toolTip = "Stop the computation. The scene stays as it was."
        self.message = qt.QLabel()
        self.message.wordWrap = True
        self.message.textFormat = qt.Qt.PlainText
        self.message.textInteractionFlags = qt.Qt.TextSelectableByMouse
        layout = qt.QGridLayout(self.widget)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.bar, 0, 0)
        layout.addWidget(self.cancel_button, 0, 1)
        layout.addWidget(self.message, 1, 0, 1, 2)
        self._job: Job | None = None
        self._installation: Installation | None = None
        self._failed: Callable[[JobFailure], None] | None = None
        self._timer = qt.QTimer(self.widget)
        self._timer.setInterval(_POLL_MS)
        self._timer.connect("timeout()", self._poll)
        self.cancel_button.connect("clicked()", self.cancel)
        self._settle()

    @property
    def busy(self) -> bool:
        """Whether a job or the installation before it is running."""
        return self._job is not None and self._job.running

    def start(
        self,
        name: str,
        arguments: Mapping[str, Any],
        done: Callable[[Any], None],
        failed: Callable[[JobFailure], None] | None = None,
        announced: Callable[[Any], None] | None = None,
    ) -> None:
        """Run a job in place of the running one, whose callbacks are then never called.

        A failure is shown here before ``failed`` hears of it. Missing packages are installed after asking.
        """
        self.drop()
        self._failed = failed

        def finish(result: Any) -> None:
            self._settle()
            done(result)

        def submit(_: Any = None) -> None:
            self._show_progress("Starting", 0, 0)
            self._job = engine.worker().submit(name, arguments, finish, self._fail, self._show_progress)
            self._job.announced = announced

        if engine.packages_ready():
            submit()
        elif engine.may_install_unasked() or slicer.util.confirmOkCancelDisplay(_question()):
            self._show_progress("Installing the packages", 0, 0)
            self._installation = engine.install_packages(submit, self._fail, self._show_progress)
            self._job = self._installation.job
        else:
            self._fail(JobFailure("cancelled", "The packages were not installed, so nothing was computed."))
        if self.busy:
            self._timer.start()

    def cancel(self) -> None:
        """Stop the running job and report that, as the Cancel button does."""
        if self._job:
            self._job.cancel()

    def drop(self) -> None:
        """Stop the running job without a message or a callback."""
        self._failed = None
        self.cancel()
        self.say("")

    def say(self, text: str, error: bool = False) -> None:
        """Show plain text, or nothing."""
        self.message.text = text
        self.message.visible = bool(text)
        self.message.styleSheet = "color: #e04a30; font-weight: bold" if error else ""

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show an InputError here, and skip the rest of the block."""
        try:
            yield
        except InputError as error:
            self.say(str(error), error=True)

    def _poll(self) -> None:
        if self._installation:
            self._installation.poll()
        engine.worker().poll()

    def _show_progress(self, stage: str, done: int, total: int) -> None:
        self.bar.setRange(0, total)
        self.bar.value = done
        self.bar.visible = self.cancel_button.visible = True
        self.say(stage)

    def _fail(self, failure: JobFailure) -> None:
        self._settle()
        self.say(failure.message, error=failure.kind != "cancelled")
        if self._failed:
            self._failed(failure)

    def _settle(self) -> None:
        self._timer.stop()
        self._installation = None
        self.bar.visible = self.cancel_button.visible = False
        self.say("")


def _question() -> str:
    return (
        f"DTIUncertainty computes with these Python packages: {', '.join(REQUIREMENTS | FILES_ONLY)}.\n\n"
        f"Download them now (about 600 MB on disk) into\n{packages_folder()}?\n\n"
        "Slicer's own packages stay as they are, and no patient data is sent."
    )

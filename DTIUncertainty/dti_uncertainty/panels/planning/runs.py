"""Runs of the plan: those that the user asks for, and the repeats that follow an edit."""

from collections.abc import Callable
from typing import Any

from ...model.plans.headline import Headline
from ...model.plans.results import Plan
from ...scene.module import engine
from ...scene.planning.logic import Planning
from ...scene.planning.results import Results
from ...scene.planning.sameness import same_tract
from ..job_bar import JobBar
from ..page import Section
from ..widgets import single_shot

_PAUSE_MS, _WAIT_MS = 1200, 100


class Runs(Section[Planning]):
    """A run waits while ``is_preparing``. ``started`` is called as one that the user asked for begins.

    ``finished`` has the headline and state of each tract that such a run has finished, while it goes on.
    """

    def __init__(
        self,
        logic: Planning,
        changed: Callable[[], None],
        is_preparing: Callable[[], bool],
        started: Callable[[], None],
    ) -> None:
        super().__init__(logic, changed)
        self.finished: list[tuple[Headline, str]] | None = None
        self.warming = JobBar()  # not shown, since a run does its work too and reports what fails
        self._is_preparing, self._started = is_preparing, started
        self._repeated: Results | None = None  # a repeat that failed or was cancelled is not tried again
        self._is_repeat = False
        self._pause = single_shot(_PAUSE_MS, lambda: self.run(is_repeat=True))
        self._wait = single_shot(_WAIT_MS, lambda: self.run(self._is_repeat))

    @property
    def busy(self) -> bool:
        """Whether a run is going on, or waits for the scan."""
        return self.bar.busy or bool(self._wait.active)

    def warm_up(self) -> None:
        """Begin that part of a run which needs no tumor."""
        with self.warming.reporting():
            request = self.logic.warm_up_request()
            self.warming.start(request.job, request.arguments, lambda _: None)

    def run(self, is_repeat: bool = False) -> None:
        """Run on the inputs as they are now. A repeat leaves the views where the user has put them."""

        def accept(plan: Plan) -> None:
            self.finished = None
            self.logic.accept(request, plan)
            if not is_repeat:
                self.logic.look_at_results()

        def announced(part: Any) -> None:
            if "bounds_first" in request.arguments:
                self.logic.accept_bounds(request, part)
                self.changed()
            elif self.finished is not None:
                self.finished.append(part)
                self.changed()

        def failed(_: object) -> None:
            self.finished = None
            self.changed()

        self._pause.stop()
        self._is_repeat = is_repeat
        if self._is_preparing():
            self.bar.say("The run starts as soon as the scan is ready.")
            self._wait.start()
            return
        with self.bar.reporting():
            request = self.logic.request(is_repeat)
            self.bar.start(
                request.job, request.arguments, lambda plan: self.act(lambda: accept(plan)), failed, announced
            )
            self.finished = [] if self.bar.busy and not is_repeat else None
            if self.finished is not None:
                self._started()

    def show(self) -> None:
        """Repeat the run after a pause if only the tumor or some regions have changed."""
        super().show()
        results = self.logic.results
        wanted = results if results and results.stale and results.repeatable else None
        if _same_inputs(wanted, self._repeated):
            return
        self._repeated = wanted
        self._pause.stop()
        if self._is_repeat and self.busy:
            self._wait.stop()
            self.bar.drop()
        if wanted is not None and self.logic.state.has_scan and engine.packages_ready():
            self._pause.start()

    def drop(self) -> None:
        """End what runs, without a message. A run that waits for the scan goes on waiting."""
        self._pause.stop()
        self.finished = None
        self.warming.drop()
        self.bar.drop()

    def let_go(self) -> None:
        self.drop()
        self._wait.stop()
        self._repeated = None


def _same_inputs(a: Results | None, b: Results | None) -> bool:
    if a is None or b is None:
        return a is b
    tracts = len(a.repeatable) == len(b.repeatable) and all(map(same_tract, a.repeatable, b.repeatable))
    return a.tumor is b.tumor and tracts

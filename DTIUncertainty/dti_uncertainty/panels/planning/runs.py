"""Runs of the plan: those that the user asks for, and the replays that follow a tumor edit."""

from collections.abc import Callable

from ...model.errors import InputError
from ...model.geometry.region import Region
from ...model.plans.results import Plan
from ...scene import engine
from ...scene.planning.session import Planning
from ..job_bar import JobBar
from ..widgets import single_shot

_PAUSE_MS = 1200


class Runs:
    """``finished`` is called once a run's results are in the scene."""

    def __init__(self, planning: Planning, finished: Callable[[], None]) -> None:
        self.bar = JobBar()
        self._planning, self._finished = planning, finished
        self._replayed: Region | None = None  # a replay that failed or was cancelled is not tried again
        self._is_replay = False
        self._pause = single_shot(_PAUSE_MS, lambda: self.start(is_replay=True))

    def start(self, is_replay: bool = False) -> None:
        """Run on the inputs as they are now. A replay leaves the views where the user has put them."""
        self._pause.stop()
        try:
            request = self._planning.request()
        except InputError as error:
            self.bar.say(str(error), error=True)
            return

        def done(plan: Plan) -> None:
            self._planning.accept(request, plan)
            if not is_replay:
                self._planning.look_at_results()
            self._finished()

        self._is_replay = is_replay
        self.bar.start("planning.plan", request.arguments, done)

    def follow_edits(self) -> None:
        """Replay after a pause if only the tumor has changed, and drop a replay that is no longer wanted."""
        results = self._planning.results
        wanted = results.tumor if results and results.edited and not results.outdated else None
        if wanted is self._replayed:
            return
        self._replayed = wanted
        self._pause.stop()
        if self._is_replay and self.bar.busy:
            self.bar.drop()
        if wanted is not None and self._planning.case.has_scan and engine.packages_ready():
            self._pause.start()

    def stop(self) -> None:
        """End what runs or waits, without a message."""
        self._pause.stop()
        self._replayed = None
        self.bar.drop()

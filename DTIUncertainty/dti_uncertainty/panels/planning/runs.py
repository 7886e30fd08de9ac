"""Runs of the plan: those that the user asks for, and the replays that follow a tumor edit."""

from collections.abc import Callable

from ...model.geometry.region import Region
from ...model.plans.results import Plan
from ...scene.module import engine
from ...scene.module.store import Request
from ...scene.planning.logic import Planning
from ..page import Section
from ..widgets import single_shot

_PAUSE_MS = 1200


class Runs(Section[Planning]):
    """Runs of the plan: those that the user asks for, and the replays that follow a tumor edit."""

    def __init__(self, logic: Planning, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self._replayed: Region | None = None  # a replay that failed or was cancelled is not tried again
        self._is_replay = False
        self._pause = single_shot(_PAUSE_MS, lambda: self.run(is_replay=True))

    def run(self, is_replay: bool = False) -> None:
        """Run on the inputs as they are now. A replay leaves the views where the user has put them."""

        def accept(request: Request, plan: Plan) -> None:
            self.logic.accept(request, plan)
            if not is_replay:
                self.logic.look_at_results()

        self._pause.stop()
        with self.bar.reporting():
            self.submit(self.logic.request(), accept)
            self._is_replay = is_replay

    def show(self) -> None:
        """Replay after a pause if only the tumor has changed, and drop a replay that is no longer wanted."""
        super().show()
        results = self.logic.results
        wanted = results.tumor if results and results.edited and not results.outdated else None
        if wanted is self._replayed:
            return
        self._replayed = wanted
        self._pause.stop()
        if self._is_replay and self.bar.busy:
            self.bar.drop()
        if wanted is not None and self.logic.case.has_scan and engine.packages_ready():
            self._pause.start()

    def let_go(self) -> None:
        """End what runs or waits, without a message."""
        self._pause.stop()
        self._replayed = None
        self.bar.drop()

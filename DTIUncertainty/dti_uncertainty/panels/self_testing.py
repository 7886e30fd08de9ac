"""The self-test of a module that computes in the worker."""

import importlib
from collections.abc import Callable
from typing import Any


class WorkerSelfTest:
    """Mix in before ``ScriptedLoadableModuleTest``, call ``run_checks`` from ``runTest``, and set ``logic``.

    It names the package of ``scene`` whose ``self_test`` has ``check_slicer_side()`` and
    ``check_workflow(worker)``. Slicer loads this file at its start, so the rest is imported when a test runs.
    """

    logic: str
    delayDisplay: Callable[[str], None]
    skipTest: Callable[[str], None]

    def run_checks(self) -> None:
        from ..scene import engine

        self.test_slicer_side()
        if engine.packages_for_self_test():
            self.test_workflow()
            self.delayDisplay("Passed.")
        else:
            self.delayDisplay("The Slicer side passed. The rest was skipped: its packages are not installed.")

    def test_slicer_side(self) -> None:
        self._checks().check_slicer_side()

    def test_workflow(self) -> None:
        from ..scene import engine

        if not engine.packages_for_self_test():
            self.skipTest(f"The worker's packages are not installed. Set {engine.UNATTENDED}=1 to allow it.")
        self._checks().check_workflow(engine.worker())

    def _checks(self) -> Any:
        return importlib.import_module(f"..scene.{self.logic}.self_test", __package__)

"""The self-test of a module that computes in the worker."""

import importlib
from collections.abc import Callable
from typing import Any


class WorkerSelfTest:
    """Mix in before ``ScriptedLoadableModuleTest``, and call ``run_checks`` from ``runTest``.

    ``packages`` names those of ``scene`` whose ``self_test`` has ``check_slicer_side()``,
    ``check_workflow(worker)`` or both. Slicer loads this file at its start, so they are imported late.
    """

    packages: tuple[str, ...]
    delayDisplay: Callable[[str], None]
    skipTest: Callable[[str], None]

    def run_checks(self) -> None:
        from ..scene.module import engine

        self.test_slicer_side()
        if engine.packages_for_self_test():
            self.test_workflow()
            self.delayDisplay("Passed.")
        else:
            self.delayDisplay("The Slicer side passed. The rest was skipped: its packages are not installed.")

    def test_slicer_side(self) -> None:
        self._run("check_slicer_side")

    def test_workflow(self) -> None:
        from ..scene.module import engine

        if not engine.packages_for_self_test():
            self.skipTest(f"The worker's packages are not installed. Set {engine.UNATTENDED}=1 to allow it.")
        self._run("check_workflow", engine.worker())

    def _run(self, name: str, *arguments: Any) -> None:
        for package in self.packages:
            checks = importlib.import_module(f"..scene.{package}.self_test", __package__)
            if hasattr(checks, name):
                getattr(checks, name)(*arguments)

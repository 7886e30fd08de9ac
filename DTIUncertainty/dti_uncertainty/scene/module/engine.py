"""The one worker that all modules share, and whether its packages are there."""

import atexit
import functools
import importlib.metadata
import os
import shutil
import sys
import time
from collections.abc import Callable
from typing import Any

from ...model.progress import Progress, silent
from ...worker.client import Worker
from ...worker.job import JobFailure
from ...worker.packages import FILES_ONLY, REQUIREMENTS, Installation, packages_folder

UNATTENDED = "DTI_UNCERTAINTY_INSTALL"
"""With this environment variable set to 1, the packages are installed without asking."""


@functools.cache
def worker() -> Worker:
    """The worker that all modules share. Its process starts with the first job."""
    shared = Worker(_python(), packages_folder())
    atexit.register(shared.close)
    return shared


def packages_ready() -> bool:
    """Whether the worker has its packages. Outside desktop Slicer, this Python's own count too."""
    if packages_folder().is_dir():
        return True
    return not _in_desktop_slicer() and all(
        any(importlib.metadata.distributions(name=n)) for n in REQUIREMENTS | FILES_ONLY
    )


def may_install_unasked() -> bool:
    """Whether the environment allows installing the packages without asking."""
    return os.environ.get(UNATTENDED) == "1"


def install_packages(
    done: Callable[[Any], None], failed: Callable[[JobFailure], None], progress: Progress = silent
) -> Installation:
    """Start the installation; the caller polls it. Ask the user first."""

    def installed(folder: Any) -> None:
        worker().close()  # a process that started earlier has not seen the folder
        done(folder)

    return Installation(_python(), packages_folder(), installed, failed, progress)


def packages_for_self_test() -> bool:
    """Whether the worker can run, after waiting for an unattended installation if that is allowed."""
    if not packages_ready() and may_install_unasked():
        outcome: list[Any] = []
        installation = install_packages(outcome.append, outcome.append)
        while not outcome:
            time.sleep(0.2)
            installation.poll()
        if isinstance(outcome[0], JobFailure):
            raise outcome[0]
    return packages_ready()


def _in_desktop_slicer() -> bool:
    return shutil.which("PythonSlicer") is not None and hasattr(sys.modules.get("slicer"), "app")


def _python() -> str:
    return (_in_desktop_slicer() and shutil.which("PythonSlicer")) or sys.executable

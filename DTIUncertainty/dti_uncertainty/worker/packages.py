"""The worker's own packages, installed into a folder that Slicer's Python never sees."""

import contextlib
import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..model.progress import Progress, silent
from .client import NO_WINDOW
from .job import Job, JobFailure

REQUIREMENTS = {
    "dcm2niix": ">=1.0.20260416",
    "highdicom": ">=0.28",
    "jinja2": ">=3.1",
    "matplotlib": ">=3.9",
    "nibabel": ">=5.3",
    "numba": ">=0.61",
    "numpy": ">=2.0",
    "pillow": ">=10",
    "psutil": ">=5.9",
    "pydicom": ">=3.0",
    "pynrrd": ">=1.1",
    "scipy": ">=1.13",
    "trx-python": ">=0.3",
}
"""VTK and SimpleITK are Slicer's own. numpy is not, because numba may need another version."""

FILES_ONLY = {"nilearn": ">=0.10"}
"""These are installed without their dependencies: only their data files are read."""


def packages_folder() -> Path:
    """Named after the list and the interpreter, so that an update never meets an earlier installation."""
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Application Support"}.get(sys.platform)
    root = os.environ.get("DTI_UNCERTAINTY_PACKAGES") or f"{usual or '~/.local/share'}/dti-uncertainty"
    digest = hashlib.sha256(repr(REQUIREMENTS | FILES_ONLY).encode()).hexdigest()[:8]
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    return Path(root).expanduser() / f"packages-{version}-{platform.machine()}-{digest}"


class Installation:
    """pip, in the background. The folder appears only when everything is in it."""

    def __init__(
        self,
        python: str,
        folder: Path,
        done: Callable[[Any], None],
        failed: Callable[[JobFailure], None],
        progress: Progress = silent,
    ) -> None:
        self.job = Job(done, failed, progress, self._clean_up)
        self._folder = folder
        self._python = python
        self._waiting = [["--no-deps", *_wanted(FILES_ONLY)]] if FILES_ONLY else []
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            self._staging = Path(tempfile.mkdtemp(prefix="installing-", dir=folder.parent))
            self._pip = self._start(_wanted(REQUIREMENTS))
        except OSError as error:
            self._fail(str(error))

    def poll(self) -> None:
        """Report pip's last line, and finish the job when pip has."""
        if not self.job.running:
            return
        status = self._pip.poll()
        lines = (self._staging / "log").read_text(errors="replace").strip().splitlines() or ["Starting pip"]
        if status is None:
            self.job.progress(lines[-1].strip()[:60], 0, 0)
            return
        fault = " ".join(lines[-2:]) if status else ""
        try:
            if not fault and self._waiting:
                self._pip = self._start(self._waiting.pop())
                return
            if not fault and not self._folder.is_dir():
                (self._staging / "packages").rename(self._folder)
        except OSError as error:
            fault = str(error)
        self._clean_up()
        if fault:
            self._fail(fault)
        self.job.end(self._folder)

    def _start(self, arguments: list[str]) -> subprocess.Popen[bytes]:
        options = ["--disable-pip-version-check", "--no-input", "--only-binary=:all:", "--target", "packages"]
        with (self._staging / "log").open("wb") as log:
            return subprocess.Popen(
                [self._python, "-u", "-m", "pip", "install", *options, *arguments],
                cwd=self._staging,  # Slicer 5.10's launcher takes only ASCII arguments.
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                creationflags=NO_WINDOW,
                start_new_session=True,
            )

    def _fail(self, cause: str) -> None:
        remedy = "Check the network connection and the free disk space, and try again."
        self.job.end(JobFailure("input", f"The packages could not be installed: {cause} {remedy}"))

    def _clean_up(self) -> None:
        if self._pip.poll() is None:
            _end_with_children(self._pip.pid)
        self._pip.kill()
        self._pip.wait()
        shutil.rmtree(self._staging, ignore_errors=True)


def _wanted(packages: dict[str, str]) -> list[str]:
    return [name + versions for name, versions in packages.items()]


def _end_with_children(pid: int) -> None:
    """PythonSlicer is only a launcher: without it, pip would go on and fill the folder again."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            command = ["taskkill", "/T", "/F", "/PID", str(pid)]
            subprocess.run(command, capture_output=True, creationflags=NO_WINDOW, check=False)
        else:
            os.killpg(pid, signal.SIGKILL)

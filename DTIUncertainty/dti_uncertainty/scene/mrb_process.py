"""Writes a scene bundle in a child process: Slicer's libraries load slowly, and hold the GIL."""

import gc
import importlib
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO

from ..model.plans.results import Plan
from ..model.progress import Progress
from ..worker.codec import decode, encoded_parts, read_frame, write_frame
from .mrb import write_scene

STAGE = "Writing the scene"
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class SceneProcess:
    """Loads Slicer at once, and then writes one scene. It ends by itself if this process dies first."""

    def __init__(self) -> None:
        self._sender: threading.Thread | None = None
        self._child = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def begin(self, plan: Plan, path: Path) -> None:
        """Returns without waiting for the child."""
        self._sender = threading.Thread(target=self._send, args=encoded_parts([plan, path.absolute()]))
        self._sender.start()

    def succeeded(self, progress: Progress) -> bool:
        """Wait for the end. ``write_scene`` in this process tells why a scene cannot be written."""
        while True:
            progress(STAGE, 0, 0)
            with suppress(subprocess.TimeoutExpired):
                return self._child.wait(0.1) == 0

    def close(self) -> None:
        """Once this returns, nothing more is written."""
        self._child.kill()
        self._child.wait()
        if self._sender:
            self._sender.join()
        if self._child.stdin:
            with suppress(OSError):
                self._child.stdin.close()

    def _send(self, *message: bytes | memoryview) -> None:
        if self._child.stdin:
            with suppress(OSError):  # the child has ended, and its exit status says so
                write_frame(self._child.stdin, *message)


def can_start() -> bool:
    """Whether this program is run by a plain interpreter, and not embedded in an application."""
    return Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")


def serve() -> None:
    """The child's whole life."""
    gc.disable()
    for module in (".mrml.host", ".planning.loading"):
        importlib.import_module(module, __package__)
    # On Windows, a thread that waits on standard input itself can block the loading of a library.
    parent = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    message = read_frame(parent)
    if not message:
        os._exit(1)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    plan, path = decode(message)
    del message  # it is as large as the plan
    write_scene(plan, path)
    os._exit(0)  # unloading Slicer in order would only take time


def _end_with(parent: IO[bytes]) -> None:
    """The pipe closes if the parent is killed. The next run then clears the folder, so writing must stop."""
    try:
        parent.read()
    finally:
        os._exit(1)

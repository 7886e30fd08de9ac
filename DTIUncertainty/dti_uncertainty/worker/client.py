"""Slicer's side of the worker. Nothing here waits, except ``run`` and ``wait``."""

import contextlib
import itertools
import logging
import os
import queue
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

from ..model.progress import Progress, silent
from .codec import decode, encode, read_frame, write_frame
from .job import Job, JobFailure
from .sent_once import take_images

__all__ = ["Job", "JobFailure", "Worker"]

NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)

# Slicer holds the GIL while it idles, so the threads that move bytes run only while ``poll`` waits.
_TURN_SECONDS = 0.01
_START = (
    "import os, sys; sys.path[:0] = [os.fsdecode(bytes.fromhex(folder)) for folder in sys.argv[1:]]; "
    "from dti_uncertainty.worker.streams import claim; "
    "streams = claim(); from dti_uncertainty.worker.server import serve; serve(*streams)"
)


class _Process:
    """One child process, with a thread for each pipe."""

    def __init__(self, command: list[str]) -> None:
        self.log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process
        pipe = subprocess.PIPE
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}  # its threads would spin beside ours
        self.child = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=self.log, env=environment, creationflags=NO_WINDOW
        )
        self.pid: int | None = None
        self.sent_images: set[str] = set()  # their fingerprints
        self.outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.inbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._send, args=[self.child.stdin], daemon=True).start()
        threading.Thread(target=self._receive, args=[self.child.stdout], daemon=True).start()

    def _send(self, stream: IO[bytes]) -> None:
        with contextlib.suppress(OSError), stream:  # the reader reports a process that has gone
            while (data := self.outbox.get()) is not None:
                write_frame(stream, data)

    def _receive(self, stream: IO[bytes]) -> None:
        # A frame of absurd length is something else's output.
        with contextlib.suppress(OSError, MemoryError, OverflowError), stream:
            while (data := read_frame(stream)) is not None:
                self.inbox.put(data)
        self.inbox.put(None)

    def close(self) -> str:
        """End the process, and return the end of what it logged. It exits when its input closes."""
        self.outbox.put(None)
        try:
            self.child.wait(1)
        except subprocess.TimeoutExpired:
            if self.pid:  # the child may be only a launcher
                with contextlib.suppress(OSError):
                    os.kill(self.pid, signal.SIGTERM)
            self.child.kill()
            self.child.wait()
        with self.log:
            self.log.seek(max(0, self.log.seek(0, os.SEEK_END) - 4000))
            return self.log.read().decode(errors="replace").strip()


class Worker:
    """One long-lived child process, started by the first job and again after it has died.

    ``packages`` is a folder that the child alone puts first on its path.
    """

    def __init__(self, python: str, packages: Path | None = None) -> None:
        folders = [*([packages] if packages else []), Path(__file__).parents[2]]
        # In hexadecimal, since the launcher of Slicer 5.10 crashes on arguments that are not ASCII.
        self._command = [python, "-P", "-c", _START, *(os.fsencode(folder).hex() for folder in folders)]
        self._process: _Process | None = None
        self._jobs: dict[int, Job] = {}
        self._whole_requests: dict[int, bytes] = {}  # of the running jobs that were sent without an image
        self._numbers = itertools.count()

    @property
    def busy(self) -> bool:
        """Whether a job is running."""
        return bool(self._jobs)

    @property
    def pid(self) -> int | None:
        """The process's number as it reported it itself, or None until it has."""
        return self._process.pid if self._process else None

    def submit(
        self,
        name: str,
        arguments: Mapping[str, Any],
        done: Callable[[Any], None],
        failed: Callable[[JobFailure], None],
        progress: Progress = silent,
    ) -> Job:
        """Start a job beside any that are running. The callbacks are called from ``poll``."""
        number = next(self._numbers)
        if self._process and self._process.child.poll() is not None:
            self._bury()
        rest, places, images = take_images(arguments)
        message = {"number": number, "name": name, "arguments": rest, "places": places}
        sent = self._process.sent_images if self._process else set()
        unsent = {fingerprint: image for fingerprint, image in images.items() if fingerprint not in sent}
        request = encode(message | {"images": unsent})
        if len(unsent) < len(images):  # encoded now, since the arrays may be Slicer's own and change
            self._whole_requests[number] = encode(message | {"images": images})
        job = self._jobs[number] = Job(done, failed, progress, lambda: self._stop(number))
        try:
            self._process = self._process or _Process(self._command)
        except OSError as error:
            self._forget(number).end(JobFailure("crashed", f"The computing process did not start: {error}"))
        else:
            self._process.sent_images.update(unsent)
            self._process.outbox.put(request)
        return job

    def poll(self) -> None:
        """Deliver what has arrived. Call it every few tens of milliseconds while ``busy``."""
        patience = _TURN_SECONDS
        while self._process:
            try:
                data = self._process.inbox.get(timeout=patience)
            except queue.Empty:
                return
            patience = 0
            if data is None:
                self._bury()
            else:
                self._deliver(self._process, decode(data))

    def wait(self, timeout_seconds: float = 900) -> None:
        """Poll until no job is left. For scripts and tests."""
        deadline = time.monotonic() + timeout_seconds
        while self.busy:
            if time.monotonic() > deadline:
                raise TimeoutError(f"The worker was still busy after {timeout_seconds:g} s.")
            self.poll()

    def run(self, name: str, arguments: Mapping[str, Any], progress: Progress = silent) -> Any:
        """Wait for one job, and return its result or raise JobFailure. For scripts and tests."""
        outcome: list[Any] = []
        self.submit(name, arguments, outcome.append, outcome.append, progress)
        while not outcome:
            self.poll()
        if isinstance(outcome[0], JobFailure):
            raise outcome[0]
        return outcome[0]

    def close(self) -> None:
        """Cancel every job and end the process. A later job starts a new one."""
        for job in list(self._jobs.values()):
            job.cancel()
        if self._process:
            self._process.close()
            self._process = None

    def _forget(self, number: int) -> Job:
        self._whole_requests.pop(number, None)
        return self._jobs.pop(number)

    def _stop(self, number: int) -> None:
        if number in self._jobs and self._forget(number) and self._process:
            self._process.outbox.put(encode({"cancel": number}))

    def _deliver(self, process: _Process, message: dict[str, Any]) -> None:
        match message:
            case {"pid": pid}:
                process.pid = pid
            case {"number": number} if number not in self._jobs:
                pass  # cancelled meanwhile
            case {"number": number, "lacks_images": True}:
                process.outbox.put(self._whole_requests.pop(number))
            case {"number": number, "progress": progress}:
                self._whole_requests.pop(number, None)  # it has started
                self._jobs[number].progress(*progress)
            case {"number": number, "announced": part}:
                if announced := self._jobs[number].announced:
                    announced(part)
            case {"number": number, "result": result}:
                self._forget(number).end(result)
            case {"number": number, "kind": kind, "message": text, "details": details}:
                if details:
                    logging.getLogger(__name__).error("%s", details)
                self._forget(number).end(JobFailure(kind, text))

    def _bury(self) -> None:
        process, jobs, self._process, self._jobs = self._process, self._jobs, None, {}
        self._whole_requests.clear()
        log = process.close() if process else ""
        if jobs and log:
            logging.getLogger(__name__).error("The computing process ended with:\n%s", log)
        message = "The computing process ended unexpectedly, perhaps for lack of memory."
        if process and process.pid is None:
            message = f"The computing process did not start. {log.splitlines()[-1] if log else ''}".strip()
        for job in jobs.values():
            job.end(JobFailure("crashed", f"{message} Nothing was changed. Try again to restart it."))

"""Child processes that are kept from task to task. One that dies takes only its own task with it."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress

from . import child

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Processes:
    """A pool of child processes, which grows to the number of threads that call ``run`` at once.

    They are no ``multiprocessing`` children, which a Dask worker may not have and a script must guard for.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._busy: set[subprocess.Popen[bytes]] = set()
        self._closed = False

    def run(self, call: bytes) -> bytes:
        """Run a pickled function and argument in a child, and return the pickled result or ``Failure``."""
        with self._lock:
            if self._closed:
                return pickle.dumps(child.Failure("The run was stopped."))
            while self._idle and self._idle[-1].poll() is not None:
                _end(self._idle.pop())
            process = self._idle.pop() if self._idle else _start()
            self._busy.add(process)
        assert process.stdin and process.stdout
        try:
            pickle.dump(call, process.stdin)
            process.stdin.flush()
            reply: bytes = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                self._busy.discard(process)
            message = (
                f"Its process died (exit status {_end(process)}), perhaps for lack of memory. Run it again, "
                "with fewer processes."
            )
            return pickle.dumps(child.Failure(message))
        with self._lock:
            self._busy.discard(process)
            if self._closed:
                _end(process)
            else:
                self._idle.append(process)
        return reply

    def close(self) -> None:
        """End every child process, also in the middle of a task."""
        with self._lock:
            self._closed = True
            for process in self._busy:
                process.kill()
            while self._idle:
                _end(self._idle.pop())


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {child.__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,  # Ctrl+C is the parent's to handle
    )


def _end(process: subprocess.Popen[bytes]) -> int:
    for stream in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            stream.close()
    with suppress(subprocess.TimeoutExpired):
        return process.wait(2)
    process.kill()
    return process.wait()

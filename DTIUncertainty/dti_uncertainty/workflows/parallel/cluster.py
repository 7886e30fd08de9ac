"""Tasks on an existing dask.distributed cluster. Its workers hand each to a child process."""

import pickle
import queue
import time
import uuid
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from .child import Failure
from .processes import Processes
from .version import program_version

CONNECT_SECONDS = 5
NO_WORKER_SECONDS = 60

_runs: dict[str, Processes] = {}  # on a worker


def on_cluster(
    calls: Sequence[bytes], address: str, shared: Sequence[Path], waiting: Callable[[bool], None]
) -> Generator[tuple[int, bytes], None, None]:
    """Yield each call's number and reply as it finishes. ``waiting`` is told whether there are workers."""
    client, run = _connect(address), uuid.uuid4().hex
    needs = program_version(), tuple(map(str, shared))
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    futures = {}
    try:
        _check_workers(client, needs)
        for number, call in enumerate(calls):
            future = client.submit(_run, run, needs, call, key=f"dti-uncertainty-{run}-{number}")
            futures[future.key] = number, future
            future.add_done_callback(finished.put)
        while futures:
            number, future = futures.pop(_next(client, finished, waiting).key)
            yield number, _reply(future)
            future.release()
    except InputError as error:
        raise InputError(f"The cluster at {address}: {error}") from error
    except Exception as error:  # Dask has no common class for a lost connection.
        raise InputError(
            f"The cluster at {address} failed ({type(error).__name__}: {error}). Check that it is running, "
            "and that scheduler and workers have this program and the same version of Dask. Then run again."
        ) from error
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.cancel([future for _, future in futures.values()])
                client.run(_finish, run, on_error="ignore", callback_timeout=CONNECT_SECONDS)
        with suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install "dti-uncertainty[cluster]"'
        ) from error
    if not address.strip():
        raise InputError("The scheduler's address is empty. Give it as tcp://HOST:8786.")
    try:
        return Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # of many kinds, by the address's protocol
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check that it is running, and give its "
            "address as tcp://HOST:8786."
        ) from error


def _check_workers(client: Any, needs: tuple[str, tuple[str, ...]]) -> None:
    for worker, answer in sorted(client.run(_unfit, *needs, on_error="return").items()):
        if isinstance(answer, OSError):  # It has just left.
            continue
        if isinstance(answer, BaseException):
            answer = f"cannot load this program ({answer}). Install dti-uncertainty {needs[0]} there."
        if answer:
            raise InputError(f"The worker {worker} {answer}")


def _next(client: Any, finished: queue.SimpleQueue[Any], waiting: Callable[[bool], None]) -> Any:
    last_seen = time.monotonic()
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=1)
        if staffed := bool(client.nthreads()):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > NO_WORKER_SECONDS:
            raise InputError(f"It has had no worker for {NO_WORKER_SECONDS} s. Start some, and run again.")
        waiting(staffed)


def _reply(future: Any) -> bytes:
    from distributed import KilledWorker

    try:
        return bytes(future.result())
    except KilledWorker:
        message = "Every worker that ran it died, perhaps for lack of memory. Give the workers more."
        return pickle.dumps(Failure(message))


def _unfit(version: str, shared: Sequence[str]) -> str:
    """Run on a worker: return why it cannot take part, or "" if it can."""
    if program_version() != version:
        return f"has version {program_version()} of this program, not {version}. Install that and restart it."
    for path in map(Path, shared):
        if not path.exists():
            return f"cannot see {path}. Put inputs and results on storage that has one path on every machine."
    return ""


def _run(run: str, needs: tuple[str, tuple[str, ...]], call: bytes) -> bytes:
    if reason := _unfit(*needs):
        raise InputError(f"A worker that joined later {reason}")
    return _runs.setdefault(run, Processes()).run(call)


def _finish(run: str) -> None:
    """Run on a worker: end the run's processes. Its entry stays, so that a late task starts none."""
    _runs.setdefault(run, Processes()).close()

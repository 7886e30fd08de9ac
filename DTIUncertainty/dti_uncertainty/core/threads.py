"""Runs kernels on a pool of threads, while the caller's thread reports progress and can cancel."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Generic, TypeVar

from numba.core import event

from ..model.progress import Progress, silent

COMPILING = "Compiling for this machine (first run only, under a minute)"

Item = TypeVar("Item")
Result = TypeVar("Result")


class _CompilerWatch(event.Listener):
    """Counts the compilations under way. Loading from the cache is not one."""

    running = 0

    def on_start(self, started: event.Event) -> None:
        self.running += 1

    def on_end(self, ended: event.Event) -> None:
        self.running -= 1


_compiler = _CompilerWatch()
event.register("numba:compile", _compiler)


@dataclass(frozen=True)
class Runner:
    """How a job may use the machine: ``threads`` of 0 means every core."""

    threads: int = 0
    progress: Progress = silent

    @property
    def thread_count(self) -> int:
        """The number of threads really used."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or cores or 1

    def map(self, stage: str, task: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Yield ``task(item)`` in order. Only a few results wait at a time, so memory stays bounded."""
        ahead = 4 * self.thread_count
        pool = ThreadPoolExecutor(self.thread_count)
        try:
            self.progress(stage, 0, len(items))
            pending: deque[Future[Result]] = deque(pool.submit(task, item) for item in items[:ahead])
            for done in range(len(items)):
                while not pending[0].done() and wait([pending[0]], timeout=0.2).not_done:
                    self.progress(*((COMPILING, 0, 0) if _compiler.running else (stage, done, len(items))))
                if done + ahead < len(items):
                    pending.append(pool.submit(task, items[done + ahead]))
                yield pending.popleft().result()
                self.progress(stage, done + 1, len(items))
        finally:
            pool.shutdown(cancel_futures=True)

    def each(self, stage: str, task: Callable[[Item], object], items: Sequence[Item]) -> None:
        """Run tasks that write their own results."""
        deque(self.map(stage, task, items), maxlen=0)


class PerThread(Generic[Result]):
    """Scratch that each thread makes once, on first use. ``made`` lists all of it afterwards."""

    def __init__(self, make: Callable[[], Result]) -> None:
        self._make = make
        self._local = threading.local()
        self.made: list[Result] = []

    def get(self) -> Result:
        """Return the calling thread's scratch, which is made at its first call."""
        if not hasattr(self._local, "value"):
            self._local.value = self._make()
            self.made.append(self._local.value)
        return self._local.value


def chunks(count: int, size: int) -> list[slice]:
    """Slices of at most ``size`` that cover ``range(count)``."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]

"""Runs several parts of one job at once, so that no core idles while one part works on a single thread."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import TypeVar

from ..core.threads import Runner
from .keeping import WAITING

Item = TypeVar("Item")
Result = TypeVar("Result")
Report = tuple[str, int, int]

_MOST_AT_ONCE = 4  # each needs memory, and Python's share of the work runs on one core anyway
_HEARTBEAT_SECONDS = 0.2


@dataclass(frozen=True)
class _SharingRunner(Runner):
    """A runner whose tasks take turns with those of the other parts, within the job's number of threads."""

    turns: threading.Semaphore = field(kw_only=True)

    def map(self, stage: str, task: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        def in_turn(item: Item) -> Result:
            with self.turns:
                return task(item)

        return super().map(stage, in_turn, items)


def side_by_side(
    runner: Runner, work: Callable[[Item, Runner], Result], items: Sequence[Item]
) -> Generator[Result, None, None]:
    """Yield ``work(item, its own runner)`` in order. Once the iterator is closed, nothing is still at work.

    Progress is reported from the caller's thread, item after item, as if they had run in a row.
    """
    at_once = min(runner.thread_count, len(items), _MOST_AT_ONCE)
    if at_once < 2:
        yield from (work(item, runner) for item in items)
        return
    turns, stopped = threading.Semaphore(runner.thread_count), threading.Event()

    def run(item: Item, reports: SimpleQueue[Report | None]) -> Result:
        def progress(stage: str, done: int, total: int) -> None:
            if stopped.is_set():
                raise CancelledError
            if stage != WAITING:  # as a rule it waits for another part of this same job
                reports.put((stage, done, total))

        try:
            return work(item, _SharingRunner(runner.threads, progress, turns=turns))
        finally:
            reports.put(None)

    pool, queues = ThreadPoolExecutor(at_once), [SimpleQueue[Report | None]() for _ in items]
    try:
        futures = [
            pool.submit(copy_context().run, partial(run, *one)) for one in zip(items, queues, strict=True)
        ]
        for future, reports in zip(futures, queues, strict=True):
            _pass_on(reports, runner)
            yield future.result()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def _pass_on(reports: SimpleQueue[Report | None], runner: Runner) -> None:
    """Report until None comes. The last report is repeated meanwhile, since the callback may cancel."""
    report: Report | None = (WAITING, 0, 0)
    while True:
        with suppress(Empty):
            report = reports.get(timeout=_HEARTBEAT_SECONDS)
        if report is None:
            return
        runner.progress(*report)

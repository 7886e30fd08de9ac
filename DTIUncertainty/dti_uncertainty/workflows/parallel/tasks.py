"""Runs independent tasks on local processes, or on a cluster."""

import pickle
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from ...core.threads import Runner
from ...model.progress import Progress, silent
from .child import Failure
from .cluster import on_cluster
from .processes import Processes

Task = TypeVar("Task")
Result = TypeVar("Result")


def process_count(processes: int, tasks: int) -> int:
    """Return how many tasks run at once on this machine. ``processes`` of 0 asks for one per core."""
    return max(1, min(Runner(processes).thread_count, tasks))


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    stage: str,
    *,
    processes: int = 0,
    scheduler: str | None = None,
    shared: Sequence[Path] = (),
    progress: Progress = silent,
) -> list[Result | Failure]:
    """Return ``function`` of each task, in order. One that raises or kills its process is a ``Failure``.

    ``function`` must be importable. ``shared`` are paths that a cluster's workers must see.
    """
    calls = [pickle.dumps((function, task)) for task in tasks]
    results: dict[int, Result | Failure] = {}

    def report(staffed: bool = True) -> None:
        progress(stage if staffed else "Waiting for the cluster's workers", len(results), len(tasks))

    report()
    if scheduler is None:
        replies = _locally(calls, process_count(processes, len(tasks)), report)
    else:
        replies = on_cluster(calls, scheduler, shared, report)
    with closing(replies):
        for number, reply in replies:
            results[number] = pickle.loads(reply)
            report()
    return [results[number] for number in range(len(tasks))]


def _locally(
    calls: Sequence[bytes], count: int, waiting: Callable[[], None]
) -> Generator[tuple[int, bytes], None, None]:
    processes, threads = Processes(), ThreadPoolExecutor(count)
    finished: SimpleQueue[Any] = SimpleQueue()
    try:
        numbers = {threads.submit(processes.run, call): number for number, call in enumerate(calls)}
        for future in numbers:
            future.add_done_callback(finished.put)
        while numbers:
            try:
                future = finished.get(timeout=0.2)
            except Empty:
                waiting()
            else:
                yield numbers.pop(future), future.result()
    finally:
        processes.close()
        threads.shutdown(cancel_futures=True)

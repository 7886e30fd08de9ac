"""Parts of a job that run at once keep the promises of parts that run in a row."""

import threading
from contextlib import closing

import pytest

from dti_uncertainty.core.threads import Runner
from dti_uncertainty.workflows.side_by_side import side_by_side


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_and_progress_come_in_order_on_the_callers_thread(threads):
    reports = []

    def work(item, runner):
        return sum(runner.map(f"part {item}", lambda n: n * item, range(10)))

    runner = Runner(threads, lambda stage, *_: reports.append((stage, threading.current_thread())))
    assert list(side_by_side(runner, work, range(6))) == [45 * item for item in range(6)]
    stages = [stage for stage, _ in reports if stage.startswith("part")]
    assert stages == sorted(stages) and len(set(stages)) == 6
    assert {thread for _, thread in reports} == {threading.current_thread()}


def test_parts_overlap_but_their_tasks_share_the_threads():
    both, lock, running, counts = threading.Barrier(2, timeout=60), threading.Lock(), set(), []

    def task(key):
        with lock:
            running.add(key)
            counts.append(len(running))
        threading.Event().wait(0.002)
        running.remove(key)

    def work(item, runner):
        both.wait()
        runner.each("", task, [(item, n) for n in range(20)])

    list(side_by_side(Runner(2), work, range(2)))
    assert len(counts) == 40 and max(counts) <= 2


@pytest.mark.parametrize("by_callback", [True, False])
def test_a_cancelled_or_failed_part_stops_the_others(by_callback):
    both, ended = threading.Barrier(2, timeout=60), []

    def progress(*_):
        if by_callback:
            raise LookupError

    def work(item, runner):
        try:
            both.wait()
            while item or by_callback:
                runner.progress("endless", 0, 0)
                threading.Event().wait(0.001)
            raise LookupError
        finally:
            ended.append(item)

    with pytest.raises(LookupError), closing(side_by_side(Runner(2, progress), work, range(2))) as parts:
        list(parts)
    assert sorted(ended) == [0, 1]

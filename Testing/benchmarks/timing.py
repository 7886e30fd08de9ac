"""What the benchmarks share."""

import os
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


class Cost(NamedTuple):
    """What a command took, together with the processes that it started."""

    seconds: float
    megabytes: float  # the peak of their summed resident memory
    cpu_seconds: float


def run(command, **environment):
    """Run a command, and return its cost (Linux)."""
    start, ended, sums = time.perf_counter(), threading.Event(), [0]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(list(map(str, command)), env=os.environ | environment, **quiet)

    def watch():
        while not ended.wait(0.1):
            with suppress(psutil.Error):
                sums.append(sum(one.memory_info().rss for one in (process, *process.children(True))))

    threading.Thread(target=watch, daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    ended.set()
    if status:
        raise SystemExit(f"Failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - start, max(sums) / 2**20, usage.ru_utime + usage.ru_stime)


def best_time(call, repeats=5):
    """The least wall seconds of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)

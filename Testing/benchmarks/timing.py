"""What the benchmarks share."""

import os
import subprocess
import time
from pathlib import Path

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def run(command, **environment):
    """Wall seconds and peak memory in MB of a command (Linux)."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(list(map(str, command)), env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def best_time(call, repeats=5):
    """The least wall seconds of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)

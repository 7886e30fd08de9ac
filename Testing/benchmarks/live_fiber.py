"""How long the live fiber takes from a new position to its geometry in the scene, through the worker.

Run from ``Testing``: ``python -m benchmarks.live_fiber``. Drawing the views is not included.
"""

import os
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from dti_uncertainty.model.styles.fiber_style import FiberStyle
from dti_uncertainty.scene.module.checking import private
from dti_uncertainty.scene.tracking.live import LiveFiber
from dti_uncertainty.scene.tracking.logic import Tracker
from dti_uncertainty.worker.client import Worker

CASES = ((0, "direction"), (0, "fa"), (20, "direction"), (50, "direction"), (50, "fa"))


def answer_times_ms(live, worker, points):
    times = []
    for point in points:
        start = time.perf_counter()
        live.move_to(point)
        while live.busy:
            worker.poll()
        times.append(1000 * (time.perf_counter() - start))
    return times


def cpu_ms(worker):
    """Of this process and the worker together. Linux only."""
    ticks = Path(f"/proc/{worker.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return 1000 * (time.process_time() + sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"))


def main():
    with closing(Worker(sys.executable)) as worker, private(Tracker) as logic:
        demo = worker.run("planning.demo", {})
        logic.accept_demo(demo)
        points = demo["tract"].seed.centre + np.random.default_rng(0).uniform(-2, 2, (100, 3))
        for fan, colour in CASES:
            logic.change(fan=fan, style=FiberStyle(colour=colour))
            with closing(LiveFiber(logic, worker, sys.exit)) as live:
                worker.run("tracking.open_live", live.arguments())
                before = cpu_ms(worker)
                median, slow = np.percentile(answer_times_ms(live, worker, points), [50, 95])
                cpu = (cpu_ms(worker) - before) / len(points)
            print(f"fan of {fan}, by {colour}: CPU {cpu:.1f} ms; clock {median:.1f} ms, 95% {slow:.1f} ms")


if __name__ == "__main__":
    main()

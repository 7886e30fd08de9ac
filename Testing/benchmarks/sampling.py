"""CPU time per step of the methods that draw each step, on the reference corticospinal tract.

Run from Testing/ as: python -m benchmarks.sampling DATA_FOLDER
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.workflows.scan import fit_scan
from support import reference

REALIZATIONS = 50


def tensor_prob(data):
    """Microseconds per step of MRtrix. The difference of two runs leaves out its start-up."""
    totals = []
    with tempfile.TemporaryDirectory() as folder:
        for seeds in (100, 10_000):
            out = Path(folder) / "peer.tck"
            command = reference.tckgen_command(data, "right corticospinal", "tensor_prob", seeds, out, 0)
            command[command.index("-minlength") + 1] = "0"
            del command[command.index("-include") : command.index("-include") + 2]
            start = sum(os.times()[2:4])
            subprocess.run(command, check=True)
            totals.append((sum(os.times()[2:4]) - start, api.read_fibers(out)[0].lengths_mm().sum()))
    return 1e6 * (totals[1][0] - totals[0][0]) / (totals[1][1] - totals[0][1])


def main(data):
    print(f"tckgen tensor_prob: {tensor_prob(data):.2f} µs", flush=True)
    settings = api.Settings(threads=1, min_length=0)
    scan = fit_scan(api.read_dwi(data / reference.SCAN), settings, Runner(1))
    tract = replace(reference.tract("right corticospinal"), include=())  # so that every step is counted
    for method in ("bayesian", "pico", "contrack"):
        chosen = replace(settings, method=method)
        next(scan.tracking(tract, chosen, probabilistic=True).realization(0))  # compiles
        start = time.process_time()
        tracking = scan.tracking(tract, chosen, probabilistic=True)
        ready = time.process_time()
        steps = sum(
            len(c.points) - len(c.seeds) for n in range(REALIZATIONS) for c in tracking.realization(n)
        )
        each = 1e6 * (time.process_time() - ready) / steps
        print(f"{method}: set-up {ready - start:.2f} s, then {steps:,} steps at {each:.2f} µs", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""CPU time per step of variational noise and the repetition bootstrap, beside MRtrix's tensor_prob.

Every fiber is kept, so every step is counted. For its repeats, the reference scan is taken twice, with noise.
"""

import resource
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.workflows.scan import fit_scan
from support import reference

from .timing import DATA

NAME = "right corticospinal"


def ours(dwi, method):
    scan = fit_scan(dwi, api.Settings(), Runner(1))
    for spacing in (1, 2):
        settings, start = api.Settings(method=method, seed_spacing=spacing, min_length=0), time.process_time()
        tracking = scan.tracking(api.Tract(NAME, reference.tract(NAME).seed), settings, True)
        setup = time.process_time() - start
        list(tracking.realization(0))
        start = time.process_time()
        steps = sum(len(c.points) - len(c.seeds) for n in range(1, 51) for c in tracking.realization(n))
        each = (time.process_time() - start) / steps * 1e9
        print(f"{method}, seeds {spacing} mm apart: {each:.0f} ns, after {setup:.1f} s of setup", flush=True)


def peer(seeds):
    with tempfile.TemporaryDirectory() as folder:
        command = reference.tckgen_command(DATA, NAME, "tensor_prob", seeds, Path(folder) / "a.tck", 0)
        del command[command.index("-include") : command.index("-include") + 2]
        command[command.index("-minlength") + 1] = "0"
        start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(command, check=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start
        fibers = api.read_fibers(Path(folder) / "a.tck")[0]
        return np.array([seconds, len(fibers.points) - len(fibers)])


once = api.read_dwi(DATA / reference.SCAN)
ours(once, "variational-noise")
again = once.signal * (1 + 0.05 * np.random.default_rng(0).standard_normal(once.signal.shape, np.float32))
table = {"b_values": np.tile(once.b_values, 2), "directions": np.tile(once.directions, (2, 1))}
ours(replace(once, signal=np.concatenate([once.signal, again], axis=-1), **table), "repetition-bootstrap")
seconds, steps = peer(6000) - peer(100)
print(f"tckgen tensor_prob: {seconds / steps * 1e9:.0f} ns")

"""CPU time per step of every tracking method beside MRtrix and DIPY, on the reference scan and one thread.

Each program runs a small and a large job, and the difference leaves out reading and fitting the scan.
"""

import resource
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from dipy.data import default_sphere
from dipy.direction.peaks import PeaksAndMetrics
from dipy.tracking.local_tracking import LocalTracking
from dipy.tracking.stopping_criterion import ThresholdStoppingCriterion

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.model.tracking.settings import PROBABILISTIC_METHODS
from dti_uncertainty.workflows.scan import fit_scan, prepare
from support import reference

from .timing import DATA

NAME = "right corticospinal"
TARGETED = reference.tract(NAME)
TRACT = api.Tract(NAME, TARGETED.seed)  # every fiber is kept, so that its steps can be counted
SETTINGS = api.Settings(threads=1, min_length=0)
RULES = {
    "euler": {"integrator": "euler"},
    "rk2": {},
    "rk4": {"integrator": "rk4"},
    "fact": {"method": "fact"},
    "tend": {"method": "tend"},
    "tensorlines": {"method": "tensorlines"},
    "rk2, bridging": {"bridge_length": 4},
    "euler, signal": {"integrator": "euler", "interpolation": "signal"},
}
REALIZATIONS = 60


def cpu(call):
    """Seconds of this process and its children, and the result."""

    def now():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    start, result = now(), call()
    return now() - start, result


def steps(fibers):
    return len(fibers.points) - (len(fibers.offsets) - 1)


def tckgen(algorithm, seeds, folder):
    def job(count):
        command = reference.tckgen_command(DATA, NAME, algorithm, count, folder / "peer.tck", 0)
        del command[command.index("-include") : command.index("-include") + 2]
        command[command.index("-minlength") + 1] = "0"
        seconds = cpu(lambda: subprocess.run(command, check=True))[0]
        return np.array([seconds, steps(api.read_fibers(folder / "peer.tck")[0])])

    return np.divide(*(job(seeds) - job(100)))


def dipy(scan, seeds):
    """EuDX, its quickest tracker, on the main eigenvectors. It works along the grid's axes."""
    grid, fa = scan.fit.rows.grid, scan.measures.volume("fa").data.astype(float)
    vectors = scan.measures.volume("v1").data[scan.fit.mask.data] @ (grid.affine[:3, :3] / grid.spacing)
    peaks = PeaksAndMetrics()
    peaks.sphere, peaks.ang_thr, peaks.qa_thr = default_sphere, 45, 0.01
    peaks.peak_values, peaks.peak_indices = np.ascontiguousarray(fa[..., None]), np.zeros((*fa.shape, 1), int)
    nearest = [np.abs(part @ default_sphere.vertices.T).argmax(1) for part in np.array_split(vectors, 50)]
    peaks.peak_indices[scan.fit.mask.data, 0] = np.concatenate(nearest)
    stop, affine = ThresholdStoppingCriterion(fa, 0.2), np.diag([*grid.spacing, 1])
    tracker = LocalTracking(peaks, stop, grid.to_index(seeds) * grid.spacing, affine, 1.0, maxlen=250)
    seconds, fibers = cpu(lambda: list(tracker))
    return seconds / sum(len(fiber) - 1 for fiber in fibers)


def deterministic(scan, rule):
    settings = replace(SETTINGS, **{"method": "deterministic", "seed_spacing": 0.4} | rule)
    tracking = scan.tracking(TRACT, settings)
    next(tracking.track_seeds(tracking.seeds[:1]))  # loads the kernel
    seconds, (fibers, _) = cpu(lambda: tracking.deterministic(Runner(1)))
    return seconds / steps(fibers)


def probabilistic(dwi, method):
    """Of ``api.track``, with its map and its sample: per further step, and per step of the whole call."""
    settings, tract = replace(SETTINGS, method=method), TARGETED if method == "contrack" else TRACT
    tracking = prepare(dwi, settings, Runner(1)).tracking(TRACT, settings, probabilistic=True)
    each = np.mean([sum(map(steps, tracking.realization(number))) for number in range(3)])

    def job(count):
        return cpu(lambda: api.track(dwi, [tract], replace(settings, realizations=count), method=method))[0]

    small, large = min(job(1), job(1)), job(1 + REALIZATIONS)
    return (large - small) / (each * REALIZATIONS), large / (each * (1 + REALIZATIONS))


def main(folder):
    dwi = api.read_dwi(DATA / reference.SCAN)
    scan = fit_scan(dwi, SETTINGS, Runner(1))
    peer = tckgen("tensor_det", 20_000, folder)
    eudx = dipy(scan, scan.tracking(TRACT, replace(SETTINGS, seed_spacing=0.6)).seeds)
    print(f"tckgen tensor_det: {peer * 1e9:.0f} ns per step\nDIPY EuDX: {eudx * 1e9:.0f} ns")
    for name, rule in RULES.items():
        ours = deterministic(scan, rule)
        print(f"{name}: {ours * 1e9:.0f} ns, {peer / ours:.1f} x tensor_det, {eudx / ours:.1f} x DIPY")
    peer = tckgen("tensor_prob", 8000, folder)
    print(f"tckgen tensor_prob: {peer * 1e9:.0f} ns per step")
    for method in PROBABILISTIC_METHODS:
        try:
            ours, whole = probabilistic(dwi, method)
        except api.InputError as refusal:
            print(f"{method}: {refusal}")
        else:
            print(
                f"{method}: {ours * 1e9:.0f} ns, {peer / ours:.1f} x ({peer / whole:.1f} x with its set-up)"
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

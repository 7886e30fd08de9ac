"""The quick seeding algorithm beside the robust one, on the reference scan."""

import time

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.workflows.scan import prepare
from dti_uncertainty.workflows.track import track_scan

from . import reference


def quick_against_robust(data, name, spacing_mm):
    """Quick's share of robust's 1 mm voxels and of its seeds, and the CPU seconds of quick and of robust."""
    scan = prepare(api.read_dwi(data / reference.SCAN), api.Settings(method="deterministic"), Runner(1))
    voxels, seeds, seconds = [], [], []
    for seeding in ("quick", "robust"):
        settings = api.Settings(method="deterministic", seeding=seeding, seed_spacing=spacing_mm)
        start = time.process_time()
        tracked = track_scan(scan, reference.tract(name), settings)
        seconds.append(time.process_time() - start)
        voxels.append(np.unique(np.rint(tracked.fibers.points).astype(int) @ [1, 1000, 1000_000]))
        seeds.append(sum(tracked.outcomes.values()))
    return np.isin(voxels[1], voxels[0]).mean(), seeds[0] / seeds[1], seconds

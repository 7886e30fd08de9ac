"""Shortens a first plan: while its early kernels compile, a second process compiles the late ones."""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ..core.boundary.min_cut import MinCut
from ..core.diffusion.harmonics import hemisphere
from ..core.proximity.search import measure_nearest
from ..core.threads import Runner
from ..measure.tumor import tumor_from_region
from ..model.analysis.boundary import BoundarySettings
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.region import Mask, Sphere, Tract
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .parallel.processes import Processes
from .scan import prepare
from .sensitivity import distance_sensitivity


@contextmanager
def rehearsing(settings: Settings) -> Iterator[None]:
    """Let another process ``rehearse`` meanwhile, if a core is free and the cache lacks its kernels."""
    folder = measure_nearest.stats.cache_path
    is_first = folder and not any(Path(folder).glob("*.nbi"))
    if not (is_first and Runner(settings.threads).thread_count > 1 and settings.tracking_method.gives_bound):
        yield
        return
    processes = Processes()

    def run() -> None:
        with suppress(OSError):  # the plan then compiles what it needs by itself
            processes.run(pickle.dumps((rehearse, Settings(realizations=2, threads=1))))
        processes.close()

    (waiter := threading.Thread(target=run)).start()
    try:
        yield
    finally:
        processes.close()
        waiter.join()


def rehearse(settings: Settings) -> None:
    """Track, bootstrap, vary and wrap a tiny straight tract, which leaves those kernels in the cache."""
    grid = Grid.covering([-10, -10, -20], [10, 10, 20], 2.0)
    directions, b_values = np.vstack([np.zeros(3), hemisphere(20)]), np.r_[0, np.full(20, 1000.0)]
    in_tract = np.linalg.norm(grid.centres()[..., :2], axis=-1, keepdims=True) < 5
    diffusivities = np.where(in_tract, 0.3 + 1.4 * directions[:, 2] ** 2, 0.8) / 1000
    signal = np.random.default_rng(0).normal(1000 * np.exp(-b_values * diffusivities), 10)
    dwi, brain = DWI(signal, grid, b_values, directions), Mask(Volume(np.ones(grid.shape, bool), grid))
    scan, tract = prepare(dwi, settings, Runner(1), brain), Tract("rehearsal", Sphere((0, 0, 0), 3))
    tumor, fibers = tumor_from_region(Sphere((9, 0, 0), 2)), scan.tracked(tract, settings).fibers
    scan.ensemble(tract, settings, tumor)
    distance_sensitivity(scan, tract, settings, tumor)
    MinCut(fibers, BoundarySettings(), scan.runner).boundary(scan.tensors)

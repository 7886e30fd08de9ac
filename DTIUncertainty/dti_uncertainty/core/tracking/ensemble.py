"""Streams the wild bootstrap's realizations into a map, distances and a sample. The fibers are not kept."""

from dataclasses import dataclass

import numpy as np

from ...model.bundle import Bundle
from ...model.grid import Grid, Volume
from ...model.results import OUTCOMES, RealizationDistances
from ...model.surface import Tumor
from ..proximity.nearest import DistanceRecorder
from ..threads import PerThread, Runner
from .fibers import Tracking
from .reproducibility import VisitCounter, reproducibility_map
from .sample import FiberSample


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What is left of the realizations. The map is None if none of them had a fiber."""

    reproducibility_map: Volume | None
    sample: Bundle
    distances: RealizationDistances | None
    outcomes: dict[str, int]  # summed over realizations


def bootstrap(tracking: Tracking, tumor: Tumor | None, runner: Runner) -> Ensemble:
    """Track every realization. The same settings replay the same fibers, on any number of threads."""
    settings, bounds = tracking.settings, tracking.bounds()
    grid = Grid.covering(*bounds)
    counters = PerThread(lambda: VisitCounter(grid))
    sample = FiberSample(settings.kept_fibers, settings.random_seed)
    recorder = tumor and DistanceRecorder(
        tumor, bounds, settings.realizations, len(tracking.seeds), settings.step
    )

    def run(realization: int) -> np.ndarray:
        nearest = recorder.begin() if recorder else None
        outcomes = np.zeros(len(OUTCOMES), np.int64)
        for chunk in tracking.realization(realization):
            outcomes += chunk.outcomes
            counters.get().add(chunk.points, chunk.offsets, realization)
            sample.offer(chunk, realization)
            if nearest:
                nearest.add(chunk.points, chunk.offsets)
        if recorder and nearest:
            recorder.record(realization, nearest)
        return outcomes

    totals = np.asarray(sum(runner.map(f"Bootstrapping {tracking.name}", run, range(settings.realizations))))
    tracking.release_scratch()
    visits = reproducibility_map(counters.made, settings.realizations)
    counts = dict(zip(OUTCOMES, totals.tolist(), strict=True))
    return Ensemble(visits, sample.bundle(), recorder.result if recorder else None, counts)

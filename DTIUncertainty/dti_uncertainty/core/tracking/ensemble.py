"""Streams a method's realizations into a map, distances and a sample. The fibers are not kept."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...model.errors import Notice
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.surface import Tumor
from ...model.plans.results import OUTCOMES, RealizationDistances
from ..proximity.nearest import DistanceRecorder
from ..threads import PerThread, Runner
from .fibers import Chunk, Tracking
from .reproducibility import VisitCounter, reproducibility_map
from .sample import FiberSample


@dataclass(frozen=True, eq=False)
class Ensemble:
    """What is left of the realizations. The map is None if none of them had a fiber."""

    reproducibility_map: Volume | None
    sample: Bundle
    distances: RealizationDistances | None
    outcomes: dict[str, int]  # summed over realizations
    sample_seeds: np.ndarray
    confidence_map: Volume | None = None  # fiber-centric, if the settings ask for it
    warnings: tuple[Notice, ...] = ()
    fiber_count: float = 0.0  # kept in a realization, on average


def bootstrap(
    tracking: Tracking, tumor: Tumor | None, runner: Runner, watch: Callable[[Chunk, int], None] | None = None
) -> Ensemble:
    """Track every realization. The same settings replay the same fibers, on any number of threads."""
    grid = Grid.covering(*tracking.bounds())
    counters = PerThread(lambda: VisitCounter(grid))

    def counted(realization: int) -> Iterator[Chunk]:
        for chunk in tracking.realization(realization):
            counters.get().add(chunk.points, chunk.offsets, realization)
            if watch:
                watch(chunk, realization)
            yield chunk

    ensemble = gather(tracking, counted, tumor, runner, f"Bootstrapping {tracking.name}")
    return replace(
        ensemble, reproducibility_map=reproducibility_map(counters.made, tracking.settings.realizations)
    )


def gather(
    tracking: Tracking,
    fibers: Callable[[int], Iterator[Chunk]],
    tumor: Tumor | None,
    runner: Runner,
    stage: str,
) -> Ensemble:
    """Return the distances, sample and outcomes of each realization's ``fibers``, but no map."""
    settings, bounds = tracking.settings, tracking.bounds()
    sample = FiberSample(settings.kept_fibers, settings.random_seed)
    recorder = tumor and DistanceRecorder(
        tumor, bounds, settings.realizations, len(tracking.seeds), tracking.longest_step
    )

    kept = np.zeros(settings.realizations, np.int64)

    def run(realization: int) -> np.ndarray:
        nearest = recorder.begin() if recorder else None
        outcomes = np.zeros(len(OUTCOMES), np.int64)
        for chunk in fibers(realization):
            outcomes += chunk.outcomes
            kept[realization] += len(chunk.seeds)
            sample.offer(chunk, realization)
            if nearest:
                nearest.add(chunk.points, chunk.offsets)
        if recorder and nearest:
            recorder.record(realization, nearest)
        return outcomes

    totals = np.asarray(sum(runner.map(stage, run, range(settings.realizations))))
    tracking.release_scratch()
    counts = tracking.named(totals)
    distances = recorder.result if recorder else None
    return Ensemble(None, sample.bundle(), distances, counts, sample.seeds(), fiber_count=float(kept.mean()))

"""Finds the central fibers of an ensemble that is never kept whole, and maps the confidence of all."""

import math
import threading

import numpy as np

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ..threads import PerThread, Runner, chunks
from ..tracking.fiber_centric import BestScores, best_map
from ..tracking.fibers import Chunk, Tracking
from .centres import Centres

VOTING_REALIZATIONS = 500  # centres come from the first of them, so that the cost of pairs stays bounded
LEAST_SHARE = 0.05  # of those, in which a seed must give a fiber: a lone stray is not its own centre
_MOST_ENDS = 4_000_000  # fibers
_SEEDS_AT_ONCE = 32


class EndPoints:
    """The ends of the fibers that are being tracked anyway, which saves a replay while they are few."""

    def __init__(self, seeds: int) -> None:
        self.fertile = np.zeros(seeds, bool)  # the seeds that gave a fiber
        self._lock = threading.Lock()
        self._held: list[tuple[int, np.ndarray, np.ndarray]] = []
        self._count = 0

    def offer(self, chunk: Chunk, realization: int) -> None:
        """Any thread may call this."""
        if realization >= VOTING_REALIZATIONS:
            return
        ends = chunk.points[np.column_stack([chunk.offsets[:-1], chunk.offsets[1:] - 1])]
        with self._lock:
            self.fertile[chunk.seeds] = True
            self._count += len(ends)
            self._held.append((realization, chunk.seeds, ends))
            if self._count > _MOST_ENDS:
                self._held.clear()

    def gathered(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Seed numbers and (n, 2, 3) ends, by realization; None if there were too many."""
        if not self._held:
            return None
        _, seeds, ends = zip(*sorted(self._held, key=lambda held: held[0]), strict=True)
        return np.concatenate(seeds), np.concatenate(ends)


def find_centres(tracking: Tracking, ends: EndPoints, runner: Runner) -> Centres:
    """Where the ends are not enough, the seeds are replayed a few at a time."""
    settings, seeds = tracking.settings, np.flatnonzero(ends.fertile)
    voting = min(settings.realizations, VOTING_REALIZATIONS)
    held = ends.gathered() if settings.confidence == "end-points" else None
    order = np.argsort(held[0], kind="stable") if held else np.zeros(0, np.int64)
    ordered = held[0][order] if held else order

    def fibers_of(block: np.ndarray) -> tuple[Bundle, np.ndarray]:
        if held and len(block):
            rows = order[np.searchsorted(ordered, block[0]) : np.searchsorted(ordered, block[-1], "right")]
            return Bundle(held[1][rows], 2 * np.arange(len(rows) + 1)), held[0][rows]
        bundles, numbers = [], [block[:0]]
        for realization in range(voting):
            for chunk in tracking.track_seeds(tracking.seeds[block], realization):
                bundles.append(chunk.bundle())
                numbers.append(block[chunk.seeds])
        return Bundle.joined(bundles), np.concatenate(numbers)

    def centres(part: slice) -> Centres:
        return Centres.of(*fibers_of(seeds[part]), settings.confidence, math.ceil(LEAST_SHARE * voting))

    parts = chunks(len(seeds), _SEEDS_AT_ONCE) or [slice(0)]
    return Centres.joined(list(runner.map(f"Finding the central fibers of {tracking.name}", centres, parts)))


def confidence_map(tracking: Tracking, centres: Centres, runner: Runner) -> Volume | None:
    """Each voxel holds the highest confidence of any fiber through it, in any realization."""
    grid = Grid.covering(*tracking.bounds())
    maps = PerThread(lambda: BestScores(grid))

    def replay(realization: int) -> None:
        for chunk in tracking.realization(realization):
            confidences = centres.confidences(Bundle(chunk.points, chunk.offsets), chunk.seeds)
            maps.get().add(chunk.points, chunk.offsets, confidences)

    runner.each(f"Mapping the confidence of {tracking.name}", replay, range(tracking.settings.realizations))
    return best_map(maps.made)

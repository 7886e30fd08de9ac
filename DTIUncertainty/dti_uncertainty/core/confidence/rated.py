"""The confidence of an ensemble's fibers. They are never kept whole, so some are tracked again for it."""

import math
import threading
from dataclasses import replace

import numpy as np

from ...model.errors import Notice
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.surface import Tumor
from ...model.plans.wording import counted
from ...model.tracking.confidence import CONFIDENCE_ARRAY, SPLIT_ARRAY
from ..threads import PerThread, Runner, chunks
from ..tracking.ensemble import Ensemble, bootstrap
from ..tracking.fiber_centric import BestScores, best_map
from ..tracking.fibers import Chunk, Tracking
from .centres import Centres

_MOST_SPLIT = 0.1  # of the seeds, without a warning: on the edge of any bundle, some fibers leave it
VOTING_REALIZATIONS = 500  # centres come from the first of them, so that the cost of pairs stays bounded
LEAST_SHARE = 0.05  # of those, in which a seed must give a fiber: a lone stray is not its own centre
_MOST_ENDS = 4_000_000  # fibers
_SEEDS_AT_ONCE = 32


def rated_bootstrap(tracking: Tracking, tumor: Tumor | None, runner: Runner) -> Ensemble:
    """Track every realization, and return the ensemble with its fibers' confidence and any map of it."""
    ends = EndPoints(len(tracking.seeds))
    ensemble = bootstrap(tracking, tumor, runner, ends.offer)
    centres, sample = find_centres(tracking, ends, runner), ensemble.sample
    values = {
        CONFIDENCE_ARRAY: centres.confidences(sample, ensemble.sample_seeds),
        SPLIT_ARRAY: np.isin(ensemble.sample_seeds, centres.seeds[centres.split]).astype(np.float32),
    }
    sample.point_data.update({name: np.repeat(a, sample.point_counts) for name, a in values.items()})
    if tracking.settings.map_kind == "fiber-centric":
        ensemble = replace(ensemble, confidence_map=confidence_map(tracking, centres, runner))
    tracking.release_scratch()
    return replace(ensemble, warnings=_split_warning(centres, tracking.seeds))


def _split_warning(centres: Centres, seeds: np.ndarray) -> tuple[Notice, ...]:
    if centres.split.sum() <= _MOST_SPLIT * len(centres.split):
        return ()
    places = seeds[centres.seeds[centres.split]]
    x, y, z = places[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]
    message = (
        f"The fibers of {len(places):,} of {counted(len(centres.split), 'seed')} split in two, such as those "
        f"from ({x:.0f}, {y:.0f}, {z:.0f}). Confidence favours one branch there; the other may be as real."
    )
    return (Notice("fibers-split", message),)


class EndPoints:
    """The ends of the fibers that are being tracked anyway, which saves a replay while they are few."""

    def __init__(self, seeds: int) -> None:
        self.fertile = np.zeros(seeds, bool)  # the seeds that gave a fiber
        self._lock = threading.Lock()
        self._held: list[tuple[int, np.ndarray, np.ndarray]] = []
        self._count = 0

    def offer(self, chunk: Chunk, realization: int) -> None:
        """Keep the ends of a chunk's fibers. Any thread may call this."""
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
    """Return each seed's central fiber, tracking the seeds again where the kept ends are not enough."""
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
    """Return the map of the highest confidence of any fiber through each voxel; None without fibers."""
    grid = Grid.covering(*tracking.bounds())
    maps = PerThread(lambda: BestScores(grid))

    def replay(realization: int) -> None:
        for chunk in tracking.realization(realization):
            confidences = centres.confidences(Bundle(chunk.points, chunk.offsets), chunk.seeds)
            maps.get().add(chunk.points, chunk.offsets, confidences)

    runner.each(f"Mapping the confidence of {tracking.name}", replay, range(tracking.settings.realizations))
    return best_map(maps.made)

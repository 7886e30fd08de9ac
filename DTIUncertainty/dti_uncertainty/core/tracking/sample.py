"""A bounded, fair sample of an ensemble's fibers."""

import threading
from dataclasses import dataclass

import numpy as np

from ...model.geometry.bundle import Bundle
from ..random import FIBER_SAMPLE, draw, stream_key
from .fibers import Chunk


@dataclass(frozen=True, eq=False)
class ScoredChunk(Chunk):
    """Fibers with a score each, which a sample keeps as the point data "score"."""

    scores: np.ndarray


class FiberSample:
    """Gives each fiber a random ticket and keeps the lowest, so the order of arrival has no effect."""

    def __init__(self, size: int, random_seed: int) -> None:
        self._size = size
        self._random_seed = random_seed
        self._lock = threading.Lock()
        self._bundles: list[Bundle] = []
        self._tickets = [np.zeros(0, np.uint64)]
        self._seeds = [np.zeros(0, np.int64)]
        self._held = 0
        self._highest = np.uint64(2**64 - 1)

    def offer(self, chunk: Chunk, realization: int) -> None:
        """Keep those of a chunk's fibers whose tickets are low enough. Any thread may call this."""
        tickets = draw(
            stream_key(self._random_seed, FIBER_SAMPLE, realization), chunk.seeds.astype(np.uint64)
        )
        chosen = np.flatnonzero(tickets <= self._highest)
        if len(chosen) == 0:
            return
        bundle = Bundle(chunk.points, chunk.offsets).subset(chosen)
        if isinstance(chunk, ScoredChunk):
            bundle.point_data["score"] = np.repeat(chunk.scores[chosen], bundle.point_counts)
        with self._lock:
            self._bundles.append(bundle)
            self._tickets.append(tickets[chosen])
            self._seeds.append(chunk.seeds[chosen])
            self._held += len(chosen)
            if self._held > 2 * self._size:
                self._prune()
                self._highest = self._tickets[0][-1]

    def bundle(self) -> Bundle:
        """The sample, in random order."""
        self._prune()
        return self._bundles[0]

    def seeds(self) -> np.ndarray:
        """The seed number of each of its fibers."""
        self._prune()
        return self._seeds[0]

    def _prune(self) -> None:
        tickets = np.concatenate(self._tickets)
        kept = np.argsort(tickets)[: self._size]
        self._bundles, self._tickets = [Bundle.joined(self._bundles).subset(kept)], [tickets[kept]]
        self._seeds, self._held = [np.concatenate(self._seeds)[kept]], len(kept)

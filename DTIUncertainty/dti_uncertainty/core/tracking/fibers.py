"""Sets the tracker up for one tract, and tracks its seeds in the fitted scan or in a realization."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.bundle import Bundle
from ...model.errors import InputError
from ...model.limits import MAX_FIBER_POINTS
from ...model.region import Tract
from ...model.results import OUTCOMES
from ...model.settings import Settings
from ..diffusion.fit import TensorFit
from ..threads import PerThread, Runner, chunks
from .methods import Field
from .regions import pack_regions
from .seeds import even_seeds
from .tracker import ACCEPTED, LANE_STATE, LANES, Buffers, Rules

_CHUNK_POINTS = 500_000  # the most that one call of the tracker can return


@dataclass(frozen=True, eq=False)
class Chunk:
    """The accepted fibers of some seeds. The arrays are valid until their thread tracks again."""

    points: np.ndarray
    offsets: np.ndarray
    seeds: np.ndarray  # each fiber's seed number
    outcomes: np.ndarray  # seeds per outcome, in the order of OUTCOMES

    def bundle(self) -> Bundle:
        """A lasting copy."""
        return Bundle(self.points.copy(), self.offsets.copy())


class Tracking:
    """One tract in one scan. Any number of threads may track at once."""

    def __init__(self, field: Field, fit: TensorFit, tract: Tract, settings: Settings) -> None:
        self.name = tract.name
        self.settings = settings
        self.seeds = even_seeds(tract.seed, settings.seed_spacing)
        self._fit = fit
        self._field = field
        self._rules = Rules(
            np.float32(settings.step),
            np.float32(settings.min_fa),
            np.float32(math.cos(math.radians(min(settings.max_angle * settings.step, 90)))),
            max(1, math.ceil(settings.min_length / settings.step - 1e-6)),
            math.floor(settings.max_length / settings.step + 1e-6),
            pack_regions(tract.include),
            pack_regions(tract.exclude),
        )
        self._chunk_size = max(LANES // 2, _CHUNK_POINTS // (self._rules.max_steps + 1))
        self.parts = chunks(len(self.seeds), self._chunk_size)
        self._scratch = PerThread(self._make_scratch)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """A RAS box that no fiber leaves."""
        return self._fit.mask.cropped(padding=1).grid.bounds()

    def track(self, part: slice, realization: int | None = None) -> Chunk:
        """Track one of ``parts`` in a realization, or in the fitted scan."""
        field, out = self._scratch.get()
        if realization is not None:
            field = self._field.resampled(field, realization)
        count = self._field.follow(field, self._rules, self.seeds[part], out)
        outcomes = out.outcomes[: part.stop - part.start]
        return Chunk(
            out.points[: out.offsets[count]],
            out.offsets[: count + 1],
            part.start + np.flatnonzero(outcomes == ACCEPTED),
            np.bincount(outcomes, minlength=len(OUTCOMES)),
        )

    def realization(self, number: int) -> Iterator[Chunk]:
        """Every seed in one realization."""
        return (self.track(part, number) for part in self.parts)

    def deterministic(self, runner: Runner) -> tuple[Bundle, dict[str, int]]:
        """The fibers of the fitted scan, and what became of the seeds."""

        def track_part(part: slice) -> tuple[Bundle, np.ndarray]:
            chunk = self.track(part)
            return chunk.bundle(), chunk.outcomes

        bundles, outcomes, points = [], np.zeros(len(OUTCOMES), np.int64), 0
        for bundle, counts in runner.map(f"Tracking {self.name}", track_part, self.parts):
            bundles.append(bundle)
            outcomes += counts
            if (points := points + len(bundle.points)) > MAX_FIBER_POINTS:
                raise InputError(
                    f"The tract '{self.name}' has over {MAX_FIBER_POINTS:,} points. Raise the seed spacing "
                    "or the step."
                )
        self.release_scratch()
        return Bundle.joined(bundles), dict(zip(OUTCOMES, outcomes.tolist(), strict=True))

    def release_scratch(self) -> None:
        """Free what the threads of a finished pass used."""
        self._scratch = PerThread(self._make_scratch)

    def _make_scratch(self) -> tuple[Any, Buffers]:
        steps = self._rules.max_steps
        return self._field.source(), Buffers(
            lanes=np.zeros(1, LANE_STATE),
            trail=np.empty((steps, LANES, 3), np.float32),
            outcomes=np.empty(self._chunk_size, np.int64),
            points=np.empty((self._chunk_size * (steps + 1), 3), np.float32),
            offsets=np.zeros(self._chunk_size + 1, np.int64),
        )

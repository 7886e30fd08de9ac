"""Sets the tracker up for one tract, and tracks its seeds in the fitted scan or in a realization."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.region import Tract
from ...model.limits import MAX_FIBER_POINTS
from ...model.plans.results import OUTCOMES
from ...model.plans.wording import PEAK_OUTCOMES
from ...model.tracking.settings import Settings
from ..diffusion.fit import TensorFit
from ..threads import PerThread, Runner, chunks
from .methods import Field
from .rules import longest_step, tracker_rules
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
        """Return a copy of the fibers that stays valid when the thread tracks again."""
        return Bundle(self.points.copy(), self.offsets.copy())


class Tracking:
    """Tracks one tract in one scan. Any number of threads may use it at once."""

    def __init__(
        self, field: Field, fit: TensorFit, tract: Tract, settings: Settings, seeds: np.ndarray | None = None
    ) -> None:
        """``seeds`` are (n, 3) RAS points; by default they fill the tract's seed region evenly."""
        settings = settings.in_effect()
        if settings.interpolation == "signal" and not getattr(field, "interpolates_signal", False):
            raise InputError(
                f"The method {settings.method} cannot interpolate the signal. Use --interpolation tensors, "
                "or one of the methods deterministic, tend and tensorlines."
            )
        self.name = tract.name
        self.settings = settings
        self.seeds = even_seeds(tract.seed, settings.seed_spacing) if seeds is None else _packed(seeds)
        self._fit = fit
        self.field = field
        self.rules = tracker_rules(settings, tract, fit.rows.grid, getattr(field, "draws_each_step", False))
        self.longest_step = longest_step(self.rules, settings, fit.rows.grid)
        self._chunk_size = max(LANES // 2, _CHUNK_POINTS // (self.rules.max_steps + 1))
        self.parts = chunks(len(self.seeds), self._chunk_size)
        self._scratch = PerThread(self._make_scratch)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """A RAS box that no fiber leaves."""
        return self._fit.mask.cropped(padding=1).grid.bounds()

    def track(self, part: slice, realization: int | None = None) -> Chunk:
        """Track one of ``parts`` in a realization, or in the fitted scan."""
        return self._track(self.seeds, part, realization)

    def track_seeds(self, seeds: np.ndarray, realization: int | None = None) -> Iterator[Chunk]:
        """Track any (n, 3) RAS points, which the chunks' seeds then number. The scratch is kept."""
        seeds = _packed(seeds)
        return (self._track(seeds, part, realization) for part in chunks(len(seeds), self._chunk_size))

    def _track(self, seeds: np.ndarray, part: slice, realization: int | None) -> Chunk:
        field, out = self._scratch.get()
        if realization is not None:
            field = self.field.resampled(field, realization)
        count = self.field.follow(field, self.rules, seeds[part], out)
        outcomes = out.outcomes[: part.stop - part.start]
        return Chunk(
            out.points[: out.offsets[count]],
            out.offsets[: count + 1],
            part.start + np.flatnonzero(outcomes == ACCEPTED),
            np.bincount(outcomes, minlength=len(OUTCOMES)),
        )

    def realization(self, number: int) -> Iterator[Chunk]:
        """Track every seed in one realization, and yield the fibers chunk by chunk."""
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
        return Bundle.joined(bundles), self.named(outcomes)

    def named(self, outcomes: np.ndarray) -> dict[str, int]:
        """Seeds per outcome, by the outcome's key."""
        keys = PEAK_OUTCOMES if self.settings.tracking_method.follows_peaks else OUTCOMES
        return dict(zip(keys, outcomes.tolist(), strict=True))

    def release_scratch(self) -> None:
        """Free what the threads of a finished pass used."""
        self._scratch = PerThread(self._make_scratch)

    def _make_scratch(self) -> tuple[Any, Buffers]:
        return self.field.source(), buffers(self.rules, self._chunk_size)


def buffers(rules: Rules, seeds: int, marks: bool = False) -> Buffers:
    """Return one thread's scratch and output arrays, for up to ``seeds`` seeds at a time."""
    steps = rules.max_steps
    return Buffers(
        lanes=np.zeros(1, LANE_STATE),
        trail=np.empty((steps, LANES, 3), np.float32),
        outcomes=np.empty(seeds, np.int64),
        points=np.empty((seeds * (steps + 1), 3), np.float32),
        offsets=np.zeros(seeds + 1, np.int64),
        history=np.zeros((steps * rules.keeps_history + 1, LANES, 3), np.float32),
        marks=np.empty(((steps + 1) * marks, LANES, 3), np.float32),
    )


def _packed(seeds: np.ndarray) -> np.ndarray:
    """Return the seeds as (n, 3) C-ordered float32, the one layout for which the kernels are compiled."""
    return np.require(np.reshape(seeds, (-1, 3)), np.float32, ["C", "W"])

"""Sets the tracker up for one tract, and tracks its seeds in the fitted scan or in a realization."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.bundle import Bundle
from ...model.errors import InputError
from ...model.grid import Grid, Volume
from ...model.limits import MAX_FIBER_POINTS
from ...model.region import Tract
from ...model.results import OUTCOMES
from ...model.settings import Settings
from ..diffusion.fit import TensorFit
from ..random import RESIDUAL_SIGNS, stream_key
from ..threads import PerThread, Runner, chunks
from .blend import CHANNELS
from .regions import pack_regions
from .seeds import even_seeds
from .tensor_source import SCRATCH, TensorSource, track_tensors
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

    def __init__(self, fit: TensorFit, tract: Tract, settings: Settings) -> None:
        self.name = tract.name
        self.settings = settings
        self.seeds = even_seeds(tract.seed, settings.seed_spacing)
        self._fit = fit
        self._rows = _bordered_in_ras_order(fit.rows)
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
        """Track one of ``parts`` in a realization of the wild bootstrap, or in the fitted scan."""
        field, out = self._scratch.get()
        if realization is not None:
            if len(field.residuals) == 0:
                raise ValueError("The bootstrap needs a fit that kept its residuals.")
            key = stream_key(self.settings.random_seed, RESIDUAL_SIGNS, realization)
            field = field._replace(resample=True, key=key, stamp=realization + 2)
        count = track_tensors(field, self._rules, self.seeds[part], out)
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

    def _make_scratch(self) -> tuple[TensorSource, Buffers]:
        fit, rows, steps = self._fit, self._rows, self._rules.max_steps
        field = TensorSource(
            inverse=tuple(rows.grid.inverse[:3].astype(np.float32).ravel()),
            shape=rows.grid.shape,
            rows=rows.data.ravel(),
            tensors=fit.tensors,
            residuals=fit.residuals,
            inverses=fit.inverses,
            design=fit.scheme.design.astype(np.float32),
            resample=False,
            key=np.uint64(0),
            stamp=1,
            table=np.zeros((rows.data.size, CHANNELS), np.float32),
            voxel_stamps=np.zeros(rows.data.size, np.int32),
            cell_stamps=np.zeros(rows.data.size, np.int32),
            scratch=np.zeros(1, SCRATCH),
        )
        return field, Buffers(
            lanes=np.zeros(1, LANE_STATE),
            trail=np.empty((steps, LANES, 3), np.float32),
            outcomes=np.empty(self._chunk_size, np.int64),
            points=np.empty((self._chunk_size * (steps + 1), 3), np.float32),
            offsets=np.zeros(self._chunk_size + 1, np.int64),
        )


def _bordered_in_ras_order(rows: Volume) -> Volume:
    """Axes turned to run nearest to R, A and S, so that random draws do not depend on the storage order."""
    cosines = rows.grid.affine[:3, :3] / rows.grid.spacing
    free, order = [0, 1, 2], []
    for world in range(3):
        order.append(max(free, key=lambda axis: round(abs(cosines[world, axis]), 4)))
        free.remove(order[-1])
    data, affine = rows.data.transpose(order), rows.grid.affine[:, [*order, 3]]
    for axis in np.flatnonzero(np.diag(affine)[:3] < 0).tolist():
        data = np.flip(data, axis)
        affine[:, 3] += affine[:, axis] * (data.shape[axis] - 1)
        affine[:, axis] *= -1
    bordered = np.ascontiguousarray(np.pad(data, 1, constant_values=-1))
    return Volume(bordered, Grid(data.shape, affine).part([-1, -1, -1], bordered.shape))

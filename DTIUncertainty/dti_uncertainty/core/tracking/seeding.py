"""Sets up a tract's tracking with seeds in its region, throughout the brain, or around accepted fibers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.geometry.region import Mask, Region, Tract
from ...model.limits import MAX_BRAIN_SEEDS
from ...model.tracking.settings import Settings
from ..random import SEEDS, draw, stream_key
from .deterministic import deterministic_field
from .fibers import Tracking
from .methods import Field, Inputs
from .seeds import even_seeds, random_seeds

_STEPS = [np.outer((-1, 0, 1), axis) for axis in np.eye(3, dtype=np.int64)]


class BrainSeeds:
    """One seed per cube of a RAS lattice, at its centre or anywhere in it. Cubes are known by number."""

    def __init__(self, brain: Volume, settings: Settings) -> None:
        self._brain, self._settings = Mask(brain), settings
        low, high = (side / settings.seed_spacing for side in self._brain.bounds())
        self._first = np.floor(low).astype(np.int64)
        self._shape = tuple((np.ceil(high) - self._first + 1).astype(int).tolist())

    def everywhere(self) -> np.ndarray:
        """Return (n, 3) float32 RAS seeds throughout the brain, for robust seeding."""
        brain = self._brain.volume
        self._check_count(brain.data.sum() * brain.grid.voxel_volume / self._settings.seed_spacing**3)
        size = self._shape[1] * self._shape[2]
        layers = (self._in_brain(layer * size + np.arange(size)) for layer in range(self._shape[0]))
        return self._points(np.concatenate(list(layers)))

    def grown(self, start: Region, accepted: Callable[[np.ndarray], Iterable[np.ndarray]]) -> np.ndarray:
        """Return the seeds of quick seeding: those around ``start``, then around every accepted fiber.

        ``accepted`` tracks seeds, and yields the (n, 3) points of the fibers that succeed. Each is the
        seed of nearly the same fiber, and growing from all keeps thin branches from being lost.
        """
        front, tried = self._cubes(even_seeds(start, self._settings.seed_spacing)), np.empty(0, np.int64)
        while len(fresh := self._in_brain(np.setdiff1d(self._around(front), tried, assume_unique=True))):
            tried = np.concatenate([tried, fresh])
            self._check_count(len(tried))
            front = np.unique(
                np.concatenate([self._cubes(points) for points in accepted(self._points(fresh))])
            )
        return self._points(np.sort(tried))

    def _cubes(self, points: np.ndarray) -> np.ndarray:
        return self._numbers(np.rint(points / self._settings.seed_spacing).astype(np.int64) - self._first)

    def _around(self, cubes: np.ndarray) -> np.ndarray:
        for steps in _STEPS:  # one axis after the other reaches all 26 neighbours
            cubes = self._numbers((self._indices(cubes)[:, None] + steps).reshape(-1, 3))
        return cubes

    def _numbers(self, indices: np.ndarray) -> np.ndarray:
        """Each once, without those beyond the lattice."""
        inside = indices[((indices >= 0) & (indices < self._shape)).all(axis=1)]
        return np.unique(np.ravel_multi_index(tuple(inside.T), self._shape))

    def _indices(self, cubes: np.ndarray) -> np.ndarray:
        return np.column_stack(np.unravel_index(cubes, self._shape))

    def _in_brain(self, cubes: np.ndarray) -> np.ndarray:
        return np.asarray(cubes[self._brain.contains(self._points(cubes))])

    def _points(self, cubes: np.ndarray) -> np.ndarray:
        places = (self._indices(cubes) + self._first).astype(float)
        if self._settings.seed_placement == "random":
            counters = (3 * cubes[:, None] + np.arange(3)).astype(np.uint64)
            places += draw(stream_key(self._settings.random_seed, SEEDS, 1), counters) / 2.0**64 - 0.5
        return np.ascontiguousarray(places * self._settings.seed_spacing, np.float32)

    def _check_count(self, count: float) -> None:
        if count > MAX_BRAIN_SEEDS:
            raise InputError(
                f"With {self._settings.seeding} seeding, the brain would hold over {MAX_BRAIN_SEEDS:,} seeds "
                f"{self._settings.seed_spacing:g} mm apart. Raise the seed spacing."
            )


def seeded_tracking(field: Field, inputs: Inputs, tract: Tract) -> Tracking:
    """Return the tract's tracking. Fibers seeded in the whole brain must pass its seed region."""
    fit, settings, seeds = inputs.fit, inputs.settings, None
    if settings.seeding != "region":
        tract, brain = replace(tract, include=(tract.seed, *tract.include)), BrainSeeds(fit.mask, settings)
        seeds = brain.everywhere() if settings.seeding == "robust" else _grown(brain, inputs, tract)
        if len(seeds) == 0:  # the region's own seeds will tell that it lies outside the mask
            seeds = None
    elif settings.seed_placement == "random":
        seeds = random_seeds(tract.seed, settings.seed_spacing, settings.random_seed)
    return Tracking(field, fit, tract, settings, seeds)


def _grown(brain: BrainSeeds, inputs: Inputs, tract: Tract) -> np.ndarray:
    """Return the seeds of quick seeding, grown in the scan as measured so that realizations share them."""
    scout = Tracking(deterministic_field(inputs), inputs.fit, tract, inputs.settings, np.empty((0, 3)))

    def accepted(seeds: np.ndarray) -> Iterator[np.ndarray]:
        inputs.runner.progress(f"Growing the seeds of {tract.name}", 0, 0)
        return (chunk.points for chunk in scout.track_seeds(seeds))

    return brain.grown(tract.seed, accepted)

"""Sets up the tracking of a tract with the seeds that the settings ask for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.geometry.region import Tract
from .brain_seeds import BrainSeeds
from .deterministic import deterministic_field
from .fibers import Tracking
from .methods import Field, Inputs
from .seeds import random_seeds


def seeded_tracking(field: Field, inputs: Inputs, tract: Tract) -> Tracking:
    """Where seeds lie outside the seed region, fibers must pass it as they must an include region."""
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
    """They grow in the scan as measured, so that every realization has the same seeds."""
    scout = Tracking(deterministic_field(inputs), inputs.fit, tract, inputs.settings, np.empty((0, 3)))

    def accepted(seeds: np.ndarray) -> Iterator[np.ndarray]:
        inputs.runner.progress(f"Growing the seeds of {tract.name}", 0, 0)
        return (chunk.points for chunk in scout.track_seeds(seeds))

    return brain.grown(tract.seed, accepted)

"""ConTrack (Sherbondy et al. 2008): paths between regions, scored apart from their sampling.

It needs only a plain fit. It reads the noise from the signal, and without one takes it to be low.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit

from ....model.errors import InputError
from ....model.geometry.bundle import Bundle
from ....model.geometry.grid import Grid
from ....model.geometry.region import Tract
from ....model.geometry.surface import Tumor
from ....model.plans.results import OUTCOMES
from ....model.tracking.confidence import CONFIDENCE_ARRAY
from ....model.tracking.settings import Settings
from ...threads import PerThread, chunks
from ..bingham import Shapes, log_normalizers
from ..bingham_source import Bingham, BinghamField
from ..dispersion import noise_concentrations
from ..ensemble import Ensemble, gather
from ..fiber_centric import BestScores, fiber_centric_map, score_ranks
from ..fibers import Tracking
from ..measured import shows_noise
from ..paths import Scoring, joining_stretches
from ..regions import Regions, pack_regions
from ..sample import ScoredChunk
from ..tensor_field import bordered_in_ras_order
from ..tracker import ACCEPTED, TOO_SHORT
from . import Inputs

_LOOSEST, _TIGHTEST = 1.0, 205.0  # concentrations: dispersions of 90 and 4 degrees


def concentrations(inputs: Inputs, shapes: Shapes) -> np.ndarray:
    """(rows, 2), along the second and third axis: the dispersion by noise plus the spread by shape."""
    noise = np.full((1, 2), _TIGHTEST)
    if inputs.dwi is not None and shows_noise(inputs):
        noise = np.maximum(noise_concentrations(inputs, inputs.dwi, shapes), _LOOSEST)
    spread = math.radians(100) * expit(-10 * (shapes.linearity - 0.175) / 0.15)
    second = spread / (1 + shapes.roundness)
    sines = noise**-0.5 + np.sin(np.column_stack([second, spread - second]))
    return np.asarray(np.clip(sines**-2, _LOOSEST, _TIGHTEST))


def scoring(inputs: Inputs) -> Scoring:
    """The densities of tangents and turns, from which paths are both drawn and scored."""
    settings, shapes = inputs.settings, Shapes.of(inputs.fit.tensors)
    by_voxel = concentrations(inputs, shapes)
    density = Bingham(shapes.matrices(by_voxel), math.sin(math.radians(settings.turn_spread)) ** -2)
    logs = np.concatenate([log_normalizers(by_voxel[part]) for part in chunks(len(by_voxel), 4096)])
    return Scoring(bordered_in_ras_order(inputs.fit.rows), density, logs, settings.length_penalty)


def field(inputs: Inputs) -> BinghamField:
    """Return the field from which paths are drawn. Only ``ensemble`` also scores them."""
    return BinghamField(inputs, scoring(inputs).density)


def ensemble(inputs: Inputs, tract: Tract, tumor: Tumor | None) -> Ensemble:
    """A realization draws a path from every seed, and keeps the best of those that reach the targets.

    The outcomes count as accepted every path that was scored.
    """
    if not tract.include:
        raise InputError(
            f"ConTrack finds paths to a target, and the tract '{tract.name}' has no include region. Add one, "
            f"or use the method {'pico' if shows_noise(inputs) else 'deterministic'}."
        )
    settings, scorer, targets = inputs.settings, scoring(inputs), pack_regions(tract.include)
    tracking = Tracking(BinghamField(inputs, scorer.density), inputs.fit, tract, settings)
    grid = Grid.covering(*tracking.bounds())
    maps = PerThread(lambda: BestScores(grid))

    def best_paths(realization: int) -> Iterator[ScoredChunk]:
        kept = _best(*_draw_paths(tracking, targets, realization), scorer, settings)
        maps.get().add(kept.points, kept.offsets, kept.scores)
        yield kept

    gathered = gather(tracking, best_paths, tumor, inputs.runner, f"Scoring paths of {tract.name}")
    if gathered.sample:
        gathered.sample.point_data[CONFIDENCE_ARRAY] = score_ranks(
            maps.made, gathered.sample.point_data["score"]
        )
    return replace(gathered, reproducibility_map=fiber_centric_map(maps.made))


def _draw_paths(
    tracking: Tracking, targets: Regions, realization: int
) -> tuple[Bundle, np.ndarray, np.ndarray]:
    """The paths, their seeds' numbers, and the tracker's outcomes."""
    paths, seeds, outcomes = [], [np.zeros(0, np.int64)], np.zeros(len(OUTCOMES), np.int64)
    for chunk in tracking.realization(realization):
        paths.append(
            joining_stretches(Bundle(chunk.points, chunk.offsets), tracking.seeds[chunk.seeds], targets)
        )
        seeds.append(chunk.seeds)
        outcomes += chunk.outcomes
    return Bundle.joined(paths), np.concatenate(seeds), outcomes


def _best(
    paths: Bundle, seeds: np.ndarray, outcomes: np.ndarray, scorer: Scoring, settings: Settings
) -> ScoredChunk:
    """The best share, rounded up, of the paths that are still long enough between their regions."""
    scores = scorer.scores(paths)
    long = np.flatnonzero((paths.point_counts - 1) * settings.step >= settings.min_length - 1e-6)
    outcomes[ACCEPTED] -= len(paths) - len(long)
    outcomes[TOO_SHORT] += len(paths) - len(long)
    order = long[np.argsort(-scores[long], kind="stable")]
    chosen = order[: math.ceil(settings.best_share * len(long) - 1e-9)]
    kept = paths.subset(chosen)
    return ScoredChunk(kept.points, kept.offsets, seeds[chosen], outcomes, scores[chosen])

"""The warning that a void, the edge of the data or the length limit has cut off part of a tract."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..core.bound.blind_spots import (
    BlindSpots,
    at_edge,
    first_contacts,
    may_come_nearer,
    on_the_way,
    stretches_to,
)
from ..core.tracking.fibers import Tracking
from ..core.whole.courses import between
from ..measure.distance import TumorDistance
from ..model.errors import Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid
from ..model.geometry.region import Tract, parts_of
from ..model.plans.whole import WholeTract
from ..model.plans.wording import counted
from ..model.tracking.settings import Settings
from .preparation.fitted import FittedScan, fiber_settings

_MOST_SEEDS = 2000
_MOST_STRETCHES = 200
_MOST_AT_EDGE = 0.02  # of the whole tract's fibers
_CLEARLY_NEARER_MM = 5.0
_MOST_LOST, _MOST_LOST_COUNT = 0.02, 3  # a share of the accepted fibers, and a number


def lost_fiber_warnings(
    scan: FittedScan, tract: Tract, whole: WholeTract | None, distance: TumorDistance, settings: Settings
) -> tuple[Notice, ...]:
    """Warn if fibers were cut on their way to an include region, or where they could have come nearer."""
    unfiltered, usual = replace(tract, include=()), replace(settings.validated(), min_length=0)
    seeds, fibers, seed_rows = scan.keep(
        "unfiltered fibers",
        (unfiltered, fiber_settings(usual)),
        lambda: _seeded_fibers(scan.tracking(unfiltered, usual)),
    )
    owners, spots = fibers.fiber_of_point(), scan.blind_spots
    passed = [
        np.bincount(owners, region.contains(fibers.points), len(fibers)) > 0 for region in tract.include
    ]
    accepted = np.all([np.ones(len(fibers), bool), *passed], axis=0)
    at_limit = _ends_at_length_limit(fibers, seed_rows, distance, settings)
    cuts = first_contacts(fibers, seed_rows, spots.touch(fibers.points) | at_limit, settings.step)

    closest = distance.closest_pair(fibers.subset(accepted))
    tracked_mm = closest.distance_mm if closest else 0.0
    # Other bundles leave any scan. That says nothing against a tract that runs well within it.
    grid = scan.fit.rows.grid
    is_aside = at_edge(grid, cuts.points) & _lies_within(grid, tract, whole)
    nearer_than = np.where(is_aside, tracked_mm - _CLEARLY_NEARER_MM, tracked_mm)
    going_on = accepted[cuts.fibers] & may_come_nearer(
        cuts, scan.measures.volume("fa"), distance, nearer_than
    )
    lost = np.full(len(is_aside), not accepted.any())  # then nothing tells which fibers were on their way
    some = np.flatnonzero(accepted)[:: 1 + int(accepted.sum()) // _MOST_STRETCHES]
    sample = fibers.subset(some)
    sample_seeds = seed_rows[some] - fibers.offsets[some] + sample.offsets[:-1]
    for region, reached in zip(tract.include, passed, strict=True):
        stretches = stretches_to(region, sample, sample_seeds)
        lost |= ~reached[cuts.fibers] & on_the_way(cuts, stretches, settings.step)
    lost = (lost & ~is_aside) | going_on
    places = np.concatenate(
        [cuts.points[lost], _hidden_seeds(spots, seeds, fibers.points[seed_rows[accepted]])]
    )
    if len(places) <= max(_MOST_LOST_COUNT, _MOST_LOST * accepted.sum()):
        return ()
    place = places[np.linalg.norm(places - np.median(places, axis=0), axis=1).argmin()]
    cause = "the maximum length"
    if spots.touch(place[None])[0]:
        cause = "a void in the signal, or the edge of the mask or of the scan"
    message = (
        f"Beside {counted(int(accepted.sum()), 'accepted fiber')}, {len(places):,} met {cause}, around "
        f"{place[0]:.0f}, {place[1]:.0f}, {place[2]:.0f} (RAS). The tract may go on there, so the distance "
        "may be overstated."
    )
    return (Notice("fibers-cut-short", message),)


def _lies_within(grid: Grid, tract: Tract, whole: WholeTract | None) -> bool:
    """Return whether the regions' middles, and the whole tract between them, keep off the scan's edge."""
    if not (tract.include and whole and whole.fibers):
        return False
    parts = [part for region in (tract.seed, *tract.include) for part in parts_of(region)]
    middles = np.array([np.mean(part.bounds(), axis=0) for part in parts])
    stretches = between(whole.fibers.thinned(_MOST_STRETCHES), (tract.seed, *tract.include))
    in_region = np.any([part.contains(stretches.points) for part in parts], axis=0)
    touching = np.unique(stretches.fiber_of_point()[at_edge(grid, stretches.points) & ~in_region])
    return not at_edge(grid, middles).any() and len(touching) <= _MOST_AT_EDGE * len(stretches)


def _seeded_fibers(tracking: Tracking) -> tuple[np.ndarray, Bundle, np.ndarray]:
    """Return a sample of the seeds, their fibers, and the row of each fiber's seed among the points."""
    seeds = tracking.seeds[:: 1 + len(tracking.seeds) // _MOST_SEEDS]
    tracked = [(chunk.bundle(), chunk.seeds) for chunk in tracking.track_seeds(seeds)]
    fibers = Bundle.joined(bundle for bundle, _ in tracked)
    numbers = np.concatenate([np.empty(0, int), *(numbers for _, numbers in tracked)])
    owners = fibers.fiber_of_point()
    rows = np.flatnonzero((fibers.points == seeds[numbers][owners]).all(axis=1))
    return seeds, fibers, rows[np.unique(owners[rows], return_index=True)[1]]


def _ends_at_length_limit(
    fibers: Bundle, seed_rows: np.ndarray, distance: TumorDistance, settings: Settings
) -> np.ndarray:
    """Flag the points at which the maximum length ended a fiber while it was still nearing the tumor."""
    flags, tumor = np.zeros(len(fibers.points), bool), KDTree(distance.tumor.surface.vertices)
    for number in np.flatnonzero(fibers.lengths_mm() > settings.max_length - settings.step):
        rows = np.linspace(fibers.offsets[number], fibers.offsets[number + 1] - 1, 20).astype(int)
        nearest = rows[tumor.query(fibers.points[rows])[0].argmin()]
        steps = np.abs(rows[[0, -1]] - seed_rows[number])  # the shorter half ended for another reason
        flags[nearest] = nearest in rows[[0, -1]][steps >= steps.max() - 1]
    return flags


def _hidden_seeds(spots: BlindSpots, seeds: np.ndarray, fruitful: np.ndarray) -> np.ndarray:
    """Return the seeds in blind spots that lie next to seeds whose fibers were accepted."""
    hidden = seeds[spots.hide(seeds)]
    return np.asarray(hidden[KDTree(fruitful).query(hidden)[0] < spots.blind.grid.spacing.max()])

"""The whole of a tract that drawn regions define: every branch between them, and the core's own ends."""

import numpy as np
from scipy import ndimage

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid
from ...model.geometry.region import Tract
from ...model.plans.whole import WholeTract
from ..threads import Runner
from .courses import between, branch_corridors
from .envelope import density
from .fiber_peaks import FiberPeaks
from .guided import STEP_MM, search_course, track_unguided
from .parts import assembled

_SCOUTS, _MOST_SCOUT_SEEDS = 800, 30_000
_BEYOND_MM = 25.0  # past the regions, every fiber of the core counts for this long,
_LEAST_SUPPORT = 0.15  # and from there on only where this share of them runs together
_CELL_MM = 4.0
_FEWEST_CORE = 10  # fibers; so many show a course by themselves
_CHANCE = "too few fibers join the regions to show the tract's course"


def whole_drawn_tract(
    peaks: FiberPeaks, tract: Tract, core: Bundle, step_mm: float, runner: Runner
) -> WholeTract:
    """Find the branches between the regions, unguided and from each region, and then fill each with guidance.

    ``core`` holds the tensor's fibers, in steps of ``step_mm``. They propose branches too, and they alone
    say where a tract goes beyond its regions, or one that has only a seed region.
    """
    regions, stage = (tract.seed, *tract.include), f"Tracking {tract.name} through crossings"
    corridors = branch_corridors(
        between(core.thinned(2 * _SCOUTS), regions) if tract.include else core.thinned(2 * _SCOUTS)
    )
    if tract.include:

        def scout(start: int) -> Bundle:
            harvest = track_unguided(
                peaks, regions[start], regions, tract.exclude, _SCOUTS, _MOST_SCOUT_SEEDS
            )
            return between(harvest.fibers.thinned(2 * _SCOUTS), regions)

        corridors += branch_corridors(Bundle.joined(runner.map(stage, scout, range(len(regions)))))
    searches = list(
        runner.map(stage, lambda corridor: search_course(peaks, corridor, regions, tract.exclude), corridors)
    )
    bundles = [search.fibers for search in searches if search.is_possible]
    densities = list(runner.map(stage, lambda fibers: density(fibers, STEP_MM), bundles))
    if len(core):
        trusted = _without_far_strays(core, tract, step_mm)
        densities.append(density(trusted, step_mm, len(core)))
    is_chance = densities and len(core) < _FEWEST_CORE and not any(one.is_plentiful for one in searches)
    return assembled([bundles], densities, [], limit=peaks.limit or (_CHANCE if is_chance else ""))


def _without_far_strays(core: Bundle, tract: Tract, step_mm: float) -> Bundle:
    """Return the core's points, as one fiber, less those of few fibers that run on far beyond the regions."""
    if not tract.include:
        return core
    near = between(core, (tract.seed, *tract.include), round(_BEYOND_MM / step_mm)).points
    grid = Grid.covering(core.points.min(axis=0), core.points.max(axis=0), _CELL_MM)
    cells, near_cells = (
        np.ravel_multi_index(tuple(np.rint(grid.to_index(points)).astype(int).T), grid.shape)
        for points in (core.points, near)
    )
    counts = np.bincount(cells, minlength=np.prod(grid.shape)).reshape(grid.shape).astype(np.float32)
    passing = 27 * ndimage.uniform_filter(counts, 3, mode="constant") * step_mm / (3 * _CELL_MM)
    trusted = passing.ravel() >= _LEAST_SUPPORT * len(core)
    trusted[near_cells] = True
    return Bundle.from_fibers([core.points[trusted[cells]]])

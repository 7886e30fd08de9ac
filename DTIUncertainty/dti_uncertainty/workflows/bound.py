"""The lower bound of a tract's distance, and the warning that edema hides part of the tract."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.bound import edema
from ..core.bound.outer_margin import allowances_mm, bridged, outer_occupancy
from ..core.boundary.min_cut import MinCut
from ..core.boundary.rays import Rays
from ..core.diffusion.free_water import DryTensors, remove_free_water
from ..core.diffusion.scheme import FEWEST_CALIBRATED_VOLUMES
from ..core.threads import Runner
from ..core.tracking.ensemble import bootstrap
from ..core.tracking.fibers import Tracking
from ..measure.boundaries import boundary_from_occupancy, closest_to_boundary
from ..measure.distance import TumorDistance
from ..model.boundary import BoundarySettings
from ..model.bundle import Bundle
from ..model.errors import InputError, Notice
from ..model.grid import Volume
from ..model.region import Tract
from ..model.results import Bound, RealizationDistances, TractResult
from ..model.settings import Settings
from ..model.wording import counted, millimetres, percent
from .scan import FittedScan

_DRIED_MM = 35.0  # free water is removed this far around the tumor
_RECOVERY_MIN_FA = 0.15
_FEWEST_FIBERS = 30
_USUAL_LEVEL = 0.25  # the margin encloses the voxels of at least this reproducibility
_DAMP, _WET, _FLUID = 0.1, 0.3, 0.85  # shares of free water
_COARSEST_MM = 3.5
_THINNED_MM = 0.75
_NEAR_MM, _BESIDE_MM = 15.0, 8.0
_NOT_FOLLOWED = "the tract could not be followed"
_DISQUALIFYING = {
    "fibers-cut-short": "the fibers were cut short while nearing the tumor",
    "tumor-outside-brain": "the tumor lies mostly outside the brain",
    "diffusivity-implausible": "the b-values seem to be wrong",
}


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What the bounds of all tracts of one plan share."""

    scan: FittedScan
    distance: TumorDistance
    dry: DryTensors
    water: float  # around the tumor
    warnings: tuple[Notice, ...]


def surroundings(scan: FittedScan, distance: TumorDistance, warnings: tuple[Notice, ...]) -> Surroundings:
    """Estimate the free water around the tumor, and take it out of the tensors."""
    vertices = distance.tumor.surface.vertices
    dry = remove_free_water(scan.fit, (vertices.min(axis=0) - _DRIED_MM, vertices.max(axis=0) + _DRIED_MM))
    return Surroundings(
        scan, distance, dry, edema.water_around(distance.tumor, dry.water, scan.fit.mask), warnings
    )


def with_bound(result: TractResult, tract: Tract, near: Surroundings, settings: Settings) -> TractResult:
    """Add the bound, or the reason why there is none, to a tract that was tracked and measured."""
    if result.status != "ok" and near.water < _WET:  # edema is not why it failed
        return replace(result, bound=Bound(None, _NOT_FOLLOWED, near.water))
    runner, fit = near.scan.runner, near.dry.fit
    recovery = replace(settings, min_fa=min(settings.min_fa, _RECOVERY_MIN_FA), kept_fibers=200)
    tracking = Tracking(fit, replace(tract, name=f"{tract.name} through free water"), recovery)
    fibers, _ = tracking.deterministic(runner)
    evidence = [(result.realizations, result.reproducibility_map)]
    if near.water > _DAMP or len(fibers) < _FEWEST_FIBERS:
        ensemble = bootstrap(tracking, near.distance.tumor, runner)
        evidence.append((ensemble.distances, ensemble.reproducibility_map))
        if len(fibers) < _FEWEST_FIBERS:
            fibers = Bundle.joined([fibers, ensemble.sample])
    # In edema either set of fibers may hold a branch that the other has lost.
    bundles = [fibers, result.fibers] if near.water > _WET and result.fibers else [fibers]
    tensors = fit.volume(fit.tensors)
    cuts = [_bridged_tubes(bundle, tensors, runner) for bundle in bundles]
    if not (tubes := [tube for cut in cuts for tube in cut]):
        return _warned(result, Bound(None, _NOT_FOLLOWED, near.water), tract, near, settings)
    rim = np.concatenate([rays.rim(radii).reshape(-1, 3) for rays, radii in tubes])
    border = near.distance.closest_pair(Bundle(rim, np.arange(len(rim) + 1)))
    assert border is not None
    beside = rim[np.linalg.norm(rim - border.tract_point, axis=1) < 12]
    in_tract = edema.water_in_tract(near.distance, near.dry.water, beside)
    bound = Bound(
        None, _refusal(result, near, in_tract), max(near.water, in_tract), border.distance_mm, fibers
    )
    if not bound.reason:
        allowances = allowances_mm(fit.rows.grid, bound.free_water, border.distance_mm, max(map(len, cuts)))
        points = np.concatenate([_fiber_points(*pair) for pair in evidence])
        margin = boundary_from_occupancy("outer-margin", outer_occupancy(tubes, points, allowances))
        pair = closest_to_boundary(near.distance, margin)
        bound = replace(bound, closest=pair, margin=margin, allowance_mm=allowances[0])
    return _warned(result, bound, tract, near, settings)


def _bridged_tubes(fibers: Bundle, tensors: Volume, runner: Runner) -> list[tuple[Rays, np.ndarray]]:
    try:
        cutter = MinCut(fibers, BoundarySettings(), runner)
    except InputError:  # no fibers, or too short for a centerline
        return []
    borders = zip(cutter.tubes, cutter.borders(tensors), strict=True)
    return [(tube.rays, bridged(tube.rays, border.radii)) for tube, border in borders]


def _fiber_points(runs: RealizationDistances | None, visits: Volume | None) -> np.ndarray:
    """Where fibers usually run, and how near they come in all but the nearest 5% of the realizations."""
    if runs is None or visits is None:
        return np.empty((0, 3))
    nearest = runs.tract_points[runs.minima_mm >= np.nanpercentile(runs.minima_mm, 5, method="lower")]
    return np.concatenate([nearest, visits.grid.to_ras(np.argwhere(visits.data >= _USUAL_LEVEL))])


def _refusal(result: TractResult, near: Surroundings, water_in_tract: float) -> str:
    """Why the phantoms say nothing about this case, or ''."""
    fit = near.scan.fit
    if fit.scheme.weighted_count < FEWEST_CALIBRATED_VOLUMES:
        return f"the scan has under {FEWEST_CALIBRATED_VOLUMES} directions"
    if fit.rows.grid.spacing.max() > _COARSEST_MM + 1e-3:
        return f"the voxels are larger than {_COARSEST_MM:g} mm"
    if min(near.water, water_in_tract) > _FLUID:
        return "the edema leaves too little signal of tissue"
    codes = {notice.code for notice in near.warnings + result.warnings}
    return next((reason for code, reason in _DISQUALIFYING.items() if code in codes), "")


def _warned(
    result: TractResult, bound: Bound, tract: Tract, near: Surroundings, settings: Settings
) -> TractResult:
    """With the bound and, if fibers stop or thin out beside the tumor, with where they do and a warning."""
    tracked = result.closest.distance_mm if result.closest else None
    tract_mm = min((mm for mm in (tracked, bound.border_mm) if mm is not None), default=0.0)
    if bound.free_water >= _WET:
        # A fiber that stops in edema misses its include region, so the accepted fibers do not show it.
        unfiltered = Tracking(near.scan.fit, replace(tract, include=()), replace(settings, min_length=0))
        fibers = unfiltered.deterministic(near.scan.runner)[0]
        stops = edema.ends_beside(near.distance, fibers, _DRIED_MM)
        stops = stops[edema.sampled(near.dry.water, stops) >= _WET]
        hidden = tracked is None or tracked - tract_mm > _THINNED_MM or len(stops) > 0.05 * len(fibers)
        cause = (
            f"Free water is raised beside the tumor (about {percent(bound.free_water)} of the signal), and"
        )
    else:
        stops = edema.ends_beside(
            near.distance, result.fibers or Bundle.from_fibers([]), tract_mm + _BESIDE_MM
        )
        hidden = tract_mm < _NEAR_MM and len(stops) > 0.5 * len(result.fibers or ())
        cause = "Most fibers end beside the tumor:"
    if not hidden:
        return replace(result, bound=bound)
    signs = [f"{counted(len(stops), 'fiber')} stop there"] if len(stops) else []
    if bound.border_mm is not None and (tracked is None or tracked - bound.border_mm > _THINNED_MM):
        reach = f"comes within {millimetres(bound.border_mm)}" if bound.border_mm else "touches the tumor"
        signs.append(f"the tract, followed across, {reach}")
    message = (
        f"{cause} {'; '.join(signs) or 'no fiber gets through'}. The tracked distances may be overstated."
    )
    warnings = (Notice("fibers-stop-near-tumor", message), *result.warnings)
    return replace(result, bound=replace(bound, stops=stops), warnings=warnings)

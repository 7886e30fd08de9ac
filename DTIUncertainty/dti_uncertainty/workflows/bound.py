"""The lower bound of a tract's distance."""

from dataclasses import replace

import numpy as np

from ..core.bound.edema import edema_leads_to, water_in_tract
from ..core.bound.outer_margin import allowances_mm, bridged, outer_occupancy
from ..core.boundary.min_cut import MinCut
from ..core.boundary.rays import Rays
from ..core.diffusion.scheme import FEWEST_CALIBRATED_VOLUMES
from ..core.threads import Runner
from ..core.tracking.ensemble import Ensemble, bootstrap
from ..measure.boundaries import as_fibers, boundary_from_occupancy, closest_to_boundary
from ..model.analysis.boundary import BoundarySettings
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import Tract
from ..model.plans.results import Bound, TractResult
from ..model.plans.withholding import withholding_reason
from ..model.tracking.settings import Settings
from .edema import WET, Surroundings

_RECOVERY_MIN_FA = 0.15
_FEWEST_FIBERS = 30
_USUAL_LEVEL = 0.25  # the margin encloses the voxels of at least this reproducibility
_DAMP, _FLUID = 0.1, 0.85  # shares of free water
_COARSEST_MM = 3.5
_NOT_FOLLOWED = "the tract could not be followed"


def lower_bound(
    result: TractResult,
    ensemble: Ensemble | None,
    tract: Tract,
    surroundings: Surroundings,
    settings: Settings,
) -> Bound:
    """Return the bound of a tract that was tracked and measured, or the reason why there is none."""
    unvalidated = _unvalidated(settings)
    if result.status != "ok" and surroundings.water < WET:  # edema is not why it failed
        return Bound(None, unvalidated or _NOT_FOLLOWED, surroundings.water)
    withheld = bool(unvalidated or _refusal(result, surroundings, in_tract=0))
    fibers, recovered_points = _recover(tract, surroundings, settings.validated(), withheld)
    # In edema either set of fibers may hold a branch that the other has lost.
    bundles = [fibers, result.fibers] if surroundings.water > WET and result.fibers else [fibers]
    tensors = surroundings.free_water_corrected.fit.volume(surroundings.free_water_corrected.fit.tensors)
    cuts = [_bridged_tubes(bundle, tensors, surroundings.scan.runner) for bundle in bundles]
    tubes = [tube for cut in cuts for tube in cut]
    rim = np.concatenate([np.empty((0, 3)), *(rays.rim(radii).reshape(-1, 3) for rays, radii in tubes)])
    if not (border := surroundings.distance.closest_pair(as_fibers(rim))):
        return Bound(None, unvalidated or _NOT_FOLLOWED, surroundings.water)
    in_tract = water_in_tract(
        surroundings.distance, surroundings.free_water_corrected.water, rim, border.tract_point
    )
    water = max(surroundings.water, in_tract)
    edema = water if edema_leads_to(surroundings.free_water_corrected.water, border) else surroundings.water
    bound = Bound(
        None, unvalidated or _refusal(result, surroundings, in_tract), edema, border.distance_mm, fibers
    )
    if bound.reason:
        return bound
    allowances = allowances_mm(tensors.grid, water, border.distance_mm, max(map(len, cuts)))
    points = np.concatenate([_fiber_points(ensemble), recovered_points])
    margin = boundary_from_occupancy("outer-margin", outer_occupancy(tubes, points, allowances))
    closest = closest_to_boundary(surroundings.distance, margin)
    return replace(bound, closest=closest, margin=margin, allowance_mm=allowances[0])


def _unvalidated(settings: Settings) -> str:
    """Return how the tracking departs from that of the validation, or an empty text if it does not."""
    if not settings.tracking_method.gives_bound:
        return "it was validated only for the wild bootstrap"
    usual = settings.validated()
    changed = [e.flag for e in settings.declarations() if getattr(settings, e.name) != getattr(usual, e.name)]
    return f"it was validated only with the default of {' and '.join(changed)}" if changed else ""


def _recover(
    tract: Tract, surroundings: Surroundings, settings: Settings, withheld: bool
) -> tuple[Bundle, np.ndarray]:
    """Return fibers with the free water taken out and, where that can matter, their bootstrap's points.

    The points only widen the margin, so a tract whose bound is ``withheld`` anyway needs none.
    """
    settings = replace(settings, min_fa=min(settings.min_fa, _RECOVERY_MIN_FA), kept_fibers=200)
    resampled = len(surroundings.scan.fit.residuals) > 0  # otherwise only the edema warning is sought
    tracking = replace(surroundings.scan, fit=surroundings.free_water_corrected.fit).tracking(
        replace(tract, name=f"{tract.name} through free water"), settings, resampled
    )
    fibers, _ = tracking.deterministic(surroundings.scan.runner)
    if not resampled or ((withheld or surroundings.water <= _DAMP) and len(fibers) >= _FEWEST_FIBERS):
        return fibers, np.empty((0, 3))
    ensemble = bootstrap(tracking, surroundings.distance.tumor, surroundings.scan.runner)
    if len(fibers) < _FEWEST_FIBERS:
        fibers = Bundle.joined([fibers, ensemble.sample])
    return fibers, _fiber_points(ensemble)


def _bridged_tubes(fibers: Bundle, tensors: Volume, runner: Runner) -> list[tuple[Rays, np.ndarray]]:
    try:
        cutter = MinCut(fibers, BoundarySettings(), runner)
    except InputError:  # no fibers, or too short for a centerline
        return []
    borders = zip(cutter.tubes, cutter.borders(tensors), strict=True)
    return [(tube.rays, bridged(tube.rays, border.radii)) for tube, border in borders]


def _fiber_points(ensemble: Ensemble | None) -> np.ndarray:
    """Return where fibers usually run, and how near they come in all but the nearest 5% of realizations."""
    runs, visits = (ensemble.distances, ensemble.reproducibility_map) if ensemble else (None, None)
    if runs is None or visits is None:
        return np.empty((0, 3))
    nearest = runs.tract_points[runs.minima_mm >= np.nanpercentile(runs.minima_mm, 5, method="lower")]
    return np.concatenate([nearest, visits.grid.to_ras(np.argwhere(visits.data >= _USUAL_LEVEL))])


def _refusal(result: TractResult, surroundings: Surroundings, in_tract: float) -> str:
    """Return why the phantoms say nothing about this case, or an empty text if they cover it."""
    fit = surroundings.scan.fit
    if fit.scheme.weighted_count < FEWEST_CALIBRATED_VOLUMES:
        return f"the scan has under {FEWEST_CALIBRATED_VOLUMES} directions"
    if fit.rows.grid.spacing.max() > _COARSEST_MM + 1e-3:
        return f"the voxels are larger than {_COARSEST_MM:g} mm"
    if min(surroundings.water, in_tract) > _FLUID:
        return "the edema leaves too little signal of tissue"
    return withholding_reason(surroundings.warnings + result.warnings)

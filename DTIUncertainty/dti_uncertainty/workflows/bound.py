"""The lower bound of a tract's distance: that from the tumor to the whole tract's outer margin."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..core.bound.edema import edema_leads_to, sampled, water_in_tract
from ..core.diffusion.scheme import FEWEST_CALIBRATED_VOLUMES
from ..measure.boundaries import as_fibers
from ..measure.whole import nearest_parts
from ..model.plans.results import Bound, TractResult
from ..model.plans.whole import BORDER_LEVEL, WholeTract
from ..model.plans.withholding import withholding_reason
from ..model.tracking.settings import Settings
from .edema import Surroundings

_FLUID = 0.85  # a share of free water
_EDEMA_REACH_MM = 35.0


def lower_bound(result: TractResult, surroundings: Surroundings, settings: Settings) -> Bound:
    """Return the bound of a tract whose whole was sought, or the reason why there is none."""
    whole, named = result.whole, bool(result.whole and result.whole.parts)
    unvalidated = "" if named else _unvalidated(settings)
    if whole is None or whole.margin is None:
        return Bound(None, unvalidated or "the tract could not be followed", surroundings.water)
    closest, parts_mm = nearest_parts(surroundings.distance, whole)
    border_mm, water = _border(whole, closest.distance_mm, surroundings)
    bound = Bound(None, "", max(surroundings.water, water), border_mm, whole.fibers or None)
    # The likeliest border retreats from the wettest tissue, so the outer margin's water counts too.
    at_margin = float(sampled(surroundings.scan.water, np.array([closest.tract_point]))[0])
    too_wet = min(surroundings.water, max(water, at_margin)) > _FLUID
    if reason := unvalidated or _refusal(result, whole, surroundings, too_wet):
        return replace(bound, reason=reason)
    widening = None if border_mm is None else max(border_mm - closest.distance_mm, 0.0)
    return replace(bound, closest=closest, margin=whole.margin, allowance_mm=widening, parts_mm=parts_mm)


def _border(whole: WholeTract, bound_mm: float, surroundings: Surroundings) -> tuple[float | None, float]:
    """Return the distance to the tract's likeliest border, and the free water there if that is edema.

    A tract beyond the reach of any edema needs neither.
    """
    if whole.density is None or bound_mm > _EDEMA_REACH_MM:
        return None, 0.0
    distance, water = surroundings.distance, surroundings.scan.water
    inside = whole.density.grid.to_ras(np.argwhere(whole.density.data >= BORDER_LEVEL))
    if not len(inside):
        return None, 0.0
    rough = KDTree(distance.tumor.surface.vertices[::7]).query(inside[::5])[0]
    around = inside[np.linalg.norm(inside - inside[5 * rough.argmin()], axis=1) < 12]
    if not (border := distance.closest_pair(as_fibers(around))):
        return None, 0.0
    in_tract = water_in_tract(distance, water, around, border.tract_point)
    is_edema = edema_leads_to(water, border) or surroundings.water > _FLUID
    return border.distance_mm, in_tract if is_edema else 0.0


def _unvalidated(settings: Settings) -> str:
    """Return how the tracking of drawn regions departs from that of the validation, or an empty text."""
    if not settings.tracking_method.gives_bound:
        return "it was validated only for the wild bootstrap"
    usual = settings.validated()
    changed = [e.flag for e in settings.declarations() if getattr(settings, e.name) != getattr(usual, e.name)]
    return f"it was validated only with the default of {' and '.join(changed)}" if changed else ""


def _refusal(result: TractResult, whole: WholeTract, surroundings: Surroundings, too_wet: bool) -> str:
    """Return why the simulated cases say nothing about this one, or an empty text.

    Where the scan shows too little, a named tract's expected course stands in. Drawn regions have none.
    """
    if not whole.parts:
        if surroundings.scan.fit.scheme.weighted_count < FEWEST_CALIBRATED_VOLUMES:
            return f"the scan has under {FEWEST_CALIBRATED_VOLUMES} directions"
        if whole.limit:
            return whole.limit
    if too_wet:
        return "the edema leaves too little signal of tissue"
    return withholding_reason(surroundings.warnings + result.warnings)

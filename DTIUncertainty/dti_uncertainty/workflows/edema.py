"""The free water around a tumor, and the warning that it hides part of a tract."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.bound import edema
from ..measure.distance import TumorDistance
from ..model.errors import Notice
from ..model.geometry.region import Tract
from ..model.plans.results import Bound, TractResult
from ..model.plans.wording import millimetres, percent
from ..model.tracking.settings import Settings
from .scan import FittedScan

WET = 0.3  # the share of free water from which tissue counts as edema

_EDEMA_MM = 35.0  # how far from the tumor fibers may stop in its edema
_VERY_WET = 0.45  # infiltration alone raises the diffusivity to just under this
_THINNED_MM, _CLEARLY_THINNED_MM = 0.75, 1.5
_NEAR_MM, _BESIDE_MM = 15.0, 8.0


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What all tracts of one plan share."""

    scan: FittedScan
    distance: TumorDistance
    water: float  # the share of free water around the tumor
    warnings: tuple[Notice, ...]  # of the plan as a whole; a kept tract depends on their codes alone
    error_mm: float = 0.0  # what remains of motion, distortion and registration; it widens the margins


def surroundings_of(scan: FittedScan, distance: TumorDistance, warnings: tuple[Notice, ...]) -> Surroundings:
    """Return what the tracts share, with the free water around the tumor."""
    return Surroundings(
        scan, distance, edema.water_around(distance.tumor, scan.water, scan.fit.mask), warnings
    )


def with_stop_warning(
    result: TractResult, tract: Tract, surroundings: Surroundings, settings: Settings
) -> TractResult:
    """Return a bounded result with a warning, and the places, if its fibers stop or thin out by the tumor."""
    bound = result.bound
    assert bound is not None
    if bound.free_water >= WET:
        stops, signs = _in_edema(result, bound, tract, surroundings, settings)
    else:
        stops, signs = _without_edema(result, surroundings)
    if not signs:
        return result
    notice = Notice("fibers-stop-near-tumor", " ".join([*signs, "The tracked distances may be overstated."]))
    return replace(result, bound=replace(bound, stops=stops), warnings=(notice, *result.warnings))


def _in_edema(
    result: TractResult, bound: Bound, tract: Tract, surroundings: Surroundings, settings: Settings
) -> tuple[np.ndarray, list[str]]:
    # A fiber that stops in edema misses its include region, so the accepted fibers do not show it.
    fibers = surroundings.scan.tracked(replace(tract, include=()), replace(settings, min_length=0)).fibers
    stops = edema.ends_beside(surroundings.distance, fibers, _EDEMA_MM)
    stops = stops[edema.sampled(surroundings.scan.water, stops) >= WET]
    signs = []
    if len(stops) > 0.05 * len(fibers):
        signs.append(f"Of the fibers, {percent(min(1, len(stops) / len(fibers)))} stop in it.")
    if result.closest is None:
        signs.append("No fiber gets through.")
    tracked = result.closest.distance_mm if result.closest else np.inf
    thinned_mm = _THINNED_MM if bound.free_water >= _VERY_WET else _CLEARLY_THINNED_MM
    if bound.border_mm is not None and tracked - bound.border_mm > thinned_mm:
        reach = f"comes within {millimetres(bound.border_mm)} of" if bound.border_mm else "touches"
        signs.append(f"Followed across it, the tract {reach} the tumor.")
    water = f"Free water is raised beside the tumor, to about {percent(bound.free_water)} of the signal."
    return stops, [water, *signs] if signs else []


def _without_edema(result: TractResult, surroundings: Surroundings) -> tuple[np.ndarray, list[str]]:
    if not result.fibers or not result.closest or result.closest.distance_mm > _NEAR_MM:
        return np.empty((0, 3)), []
    stops = edema.ends_beside(surroundings.distance, result.fibers, result.closest.distance_mm + _BESIDE_MM)
    return stops, ["Most fibers end beside the tumor."] if len(stops) > len(result.fibers) / 2 else []

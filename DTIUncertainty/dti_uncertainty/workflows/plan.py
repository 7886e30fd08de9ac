"""The main job: from a scan, a tumor and tracts to distances with their uncertainty."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.boundary.min_cut import MinCut
from ..core.threads import Runner
from ..measure.analysis import at_margin_level, measured
from ..measure.distance import TumorDistance
from ..measure.sides import check_side
from ..measure.tumor import tumor_from_region
from ..model.analysis.boundary import Boundary, BoundarySettings
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region, Tract, notices_of
from ..model.geometry.surface import Tumor
from ..model.plans.results import Plan, TractResult
from ..model.progress import Progress, silent
from ..model.scans.anatomy import Alignment, Anatomy, Registration
from ..model.scans.dwi import DWI
from ..model.tracking.settings import PROBABILISTIC_METHODS, Settings
from .bound import lower_bound
from .checks import check_in_scan, check_tracts, method_warnings, tract_warnings, tumor_warnings
from .discretion import Discretion
from .edema import Surroundings, surroundings, with_stops
from .lost_fibers import lost_fiber_warnings
from .quality import check_fitted
from .registration import check_alignment, patient_warnings
from .scan import FittedScan, prepare
from .sensitivity import distance_sensitivity


def plan(
    dwi: DWI | Volume,
    tumor: Region,
    tracts: Sequence[Tract],
    settings: Settings,
    mask: Region | None = None,
    progress: Progress = silent,
    anatomy: Anatomy | None = None,
    registration: Registration | None = None,
) -> Plan:
    """Track each tract in the fitted scan and in the method's realizations, and measure to the tumor.

    With an anatomy, all inputs are in its space already; ``registration`` is what brought the scan there.
    """
    discreet = Discretion(dwi, anatomy)
    tumor, tracts = discreet.region(tumor, "tumor"), discreet.tracts(tracts)
    mask = mask and discreet.region(mask, "mask")
    check_in_scan(tumor, "tumor", dwi)
    check_tracts(tracts, dwi)
    distance = TumorDistance(tumor_from_region(tumor))
    scan = prepare(dwi, settings, Runner(settings.threads, progress), mask)
    return plan_scan(scan, distance, tracts, settings, anatomy, registration)


def plan_scan(
    scan: FittedScan,
    distance: TumorDistance,
    tracts: Sequence[Tract],
    settings: Settings,
    anatomy: Anatomy | None = None,
    registration: Registration | None = None,
    with_sensitivity: bool = True,
) -> Plan:
    """The plan in a scan that was prepared for the settings."""
    warnings = scan.notices + method_warnings(settings) + tumor_warnings(distance.tumor, scan.fit.mask)
    warnings += notices_of(*tracts)
    check = check_fitted(scan) if scan.dwi else None
    warnings += check.warnings if check else ()
    alignment = None
    if anatomy:
        alignment, doubts = _alignment(scan, distance.tumor, anatomy, registration)
        warnings = doubts + warnings
    near = surroundings(scan, distance, warnings)
    results = tuple(plan_tract(tract, near, settings, with_sensitivity) for tract in tracts)
    return Plan(settings, distance.tumor, results, scan.summary(), warnings, alignment, check)


def _alignment(
    scan: FittedScan, tumor: Tumor, anatomy: Anatomy, registration: Registration | None
) -> tuple[Alignment, tuple[Notice, ...]]:
    scan.runner.progress("Checking the alignment beside the tumor", 0, 0)
    offset_mm, warnings = check_alignment(scan.baseline, scan.fit.mask, anatomy, tumor)
    warnings = patient_warnings(scan.dwi.origin if scan.dwi else None, anatomy.origin) + warnings
    matrix, doubts = (registration.matrix, registration.warnings) if registration else (None, ())
    return Alignment(anatomy.name, anatomy.volume, matrix, offset_mm), warnings + doubts + anatomy.notices


def plan_tract(tract: Tract, near: Surroundings, settings: Settings, with_sensitivity: bool) -> TractResult:
    """One tract of a plan. No other figure depends on the sensitivity to the thresholds."""
    scan, distance = near.scan, near.distance
    tracking = scan.tracking(tract, settings)
    fibers, outcomes = tracking.deterministic(scan.runner)
    ensemble = (
        scan.ensemble(tract, settings, distance.tumor) if settings.method in PROBABILISTIC_METHODS else None
    )
    result = TractResult(
        tract.name,
        definition=tract,
        seeds=len(tracking.seeds),
        outcomes=outcomes,
        fibers=fibers,
        sample=ensemble.sample if ensemble else None,
        realizations=ensemble.distances if ensemble else None,
        reproducibility_map=ensemble.reproducibility_map if ensemble else None,
        boundary=_boundary(scan, fibers),
        sensitivity=distance_sensitivity(scan, tract, settings, distance.tumor) if with_sensitivity else None,
    )
    scan.runner.progress(f"Measuring {tract.name}", 0, 0)
    result = measured(result, distance, replace(settings, allowance=0))
    result = replace(result, warnings=lost_fiber_warnings(scan, tract, distance, settings))
    result = with_stops(result, lower_bound(result, tract, near, settings), tract, near, settings.validated())
    if ensemble and ensemble.confidence_map:  # only now: the bound was calibrated on the other map
        result = measured(replace(result, reproducibility_map=ensemble.confidence_map), distance, settings)
    elif settings.allowance:
        result = at_margin_level(result, distance, settings)
    warnings = (
        result.warnings
        + tract_warnings(result, settings.method, distance.tumor)
        + _side_warnings(scan, result, tracking.seeds)
    )
    return replace(result, warnings=warnings + (ensemble.warnings if ensemble else ()))


def _side_warnings(scan: FittedScan, result: TractResult, seeds: np.ndarray) -> tuple[Notice, ...]:
    points = result.fibers.points if result.fibers else seeds
    notice = check_side(result.name, points, scan.fit.mask, scan.measures.volume("fa"))
    return (notice,) if notice else ()


def _boundary(scan: FittedScan, fibers: Bundle) -> Boundary | None:
    try:
        return MinCut(fibers, BoundarySettings(), scan.runner).boundary(scan.tensors)
    except InputError:  # no fibers, or too short for a centerline: the other figures stand without it
        return None

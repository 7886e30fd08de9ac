"""The main job: from a scan, a tumor and tracts to distances with their uncertainty."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from ..core.boundary.min_cut import MinCut
from ..core.correction.regions import followed
from ..core.threads import Runner
from ..formats.memory import give_back_memory
from ..measure.analysis import at_margin_level, with_closest_points
from ..measure.clearances import with_resection
from ..measure.distance import TumorDistance
from ..measure.moving import moved
from ..measure.sides import check_side
from ..measure.tumor import tumor_from_region
from ..measure.widening import widened_tract
from ..model.analysis.boundary import Boundary, BoundarySettings
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.course import beyond_tube
from ..model.geometry.region import Region, Tract, notices_of
from ..model.geometry.surface import Tumor
from ..model.plans.results import Plan, TractResult
from ..model.plans.whole import FAR_MM
from ..model.progress import Progress, silent
from ..model.scans.anatomy import Alignment, Anatomy, Registration
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract
from .bound import lower_bound
from .checks import check_in_scan, check_tracts, method_warnings, tract_warnings, tumor_warnings
from .correction import placed_correction, remaining_error_mm, with_shift_at_tumor
from .discretion import Discretion
from .edema import WET, Surroundings, surroundings_of, with_stop_warning
from .lost_fibers import lost_fiber_warnings
from .named import place_tracts
from .other_side import with_other_side
from .preparation import FittedScan, PreparedScan, Source
from .preparation.step import Reverse
from .registration import check_alignment, patient_warnings
from .resemblance import nearer_part_warnings
from .sensitivity import distance_sensitivity
from .side_by_side import side_by_side
from .whole_tract import whole_tract, whole_warnings

_SURVEY_TRACTS = 16  # so many named tracts are listed nearest first


def plan(
    dwi: Source,
    tumor: Region,
    tracts: Sequence[AnyTract],
    settings: Settings,
    mask: Region | None = None,
    progress: Progress = silent,
    anatomy: Anatomy | None = None,
    registration: Registration | None = None,
    reverse: Reverse | None = None,
) -> Plan:
    """Return each tract, tracked in the fitted scan and in its realizations, with its distance to the tumor.

    With an anatomy, all inputs are in its space already; ``registration`` is what brought the scan there.
    """
    inputs = {"mask": mask, "anatomy": anatomy, "reverse": reverse}
    return plan_prepared(PreparedScan.of(dwi, settings, progress, **inputs), tumor, tracts, registration)


def plan_prepared(
    prepared: PreparedScan,
    tumor: Region,
    tracts: Sequence[AnyTract],
    registration: Registration | None = None,
    with_sensitivity: bool = True,
    placed_for: Region | None = None,
    finished: Callable[[Plan], None] | None = None,
    skips_far: bool = True,
    bounded: Callable[[Plan], None] | None = None,
) -> Plan:
    """Return the plan in the space where the scan is placed, in which tumor, tracts and anatomy lie too.

    ``placed_for`` is an earlier outline of the tumor, for which the named tracts are then placed.
    ``finished`` gets each tract, as a plan of its own, as soon as it is measured. The nearest start first.
    With ``skips_far``, the far ones among all named tracts get no realizations.
    ``bounded`` gets all tracts with their final bounds beforehand, without any figure of their cores.
    """
    prepared = for_planning(prepared, tumor)
    settings, anatomy, placed = prepared.settings, prepared.inputs.anatomy, prepared.inputs.placed
    source = prepared.as_acquired() if placed is None else moved(prepared.as_acquired(), placed)
    discreet, mask = Discretion(source, anatomy), prepared.inputs.mask
    tumor, tracts = discreet.region(tumor, "tumor"), discreet.tracts(tracts)
    prepared = prepared.with_inputs(mask=mask and discreet.region(mask, "mask"))
    check_in_scan(tumor, "tumor", source)
    check_tracts(tracts, source)
    correction = placed_correction(prepared)
    if correction and not anatomy:  # all was drawn on the scan
        tumor = followed(tumor, correction.distortion)
        placed_for = placed_for and followed(placed_for, correction.distortion)
        tracts = [followed(tract, correction.distortion) for tract in tracts]
    distance = TumorDistance(tumor_from_region(tumor))
    scan, check = prepared.for_plan()
    del prepared  # which frees the earlier steps' copies of the scan, unless the caller holds on to them
    tracts = place_tracts(scan, tracts, tumor_from_region(placed_for) if placed_for else distance.tumor)
    warnings = scan.notices + method_warnings(settings) + tumor_warnings(distance.tumor, scan.fit.mask)
    warnings += notices_of(*tracts) + (check.warnings if check else ())
    warnings += correction.warnings if correction else ()
    alignment = None
    if anatomy:
        alignment, doubts = _alignment(scan, distance.tumor, anatomy, registration)
        warnings = doubts + warnings
    error_mm = remaining_error_mm(correction, distance.tumor, alignment.offset_mm if alignment else None)
    surroundings = replace(surroundings_of(scan, distance, warnings), error_mm=error_mm)
    is_survey = skips_far and sum(tract.id is not None for tract in tracts) >= _SURVEY_TRACTS

    def planned_by(tract: Tract, runner: Runner) -> TractResult:
        own = replace(surroundings, scan=scan.run_by(runner))
        result = plan_tract(tract, own, settings, with_sensitivity, is_survey)
        give_back_memory()
        return with_other_side(result, own.scan, distance.tumor)

    def bounded_by(tract: Tract, runner: Runner) -> TractResult:
        result = _bounded(tract, replace(surroundings, scan=scan.run_by(runner)), settings)
        return replace(result, allowance_mm=settings.allowance)

    summary, by_name = scan.summary(), {}
    if bounded:
        with closing(side_by_side(scan.runner, bounded_by, tracts)) as in_order:
            bounded(Plan(settings, distance.tumor, tuple(in_order), summary, warnings))
    queue = sorted(tracts, key=lambda tract: _course_gap_mm(tract, distance.tumor)) if finished else tracts
    with closing(side_by_side(scan.runner, planned_by, queue)) as in_order:
        for result in in_order:
            by_name[result.name] = result
            if finished:
                finished(Plan(settings, distance.tumor, (result,), summary, warnings))
    results = [by_name[tract.name] for tract in tracts]
    if is_survey:  # a tract without a bound may touch the tumor
        results.sort(
            key=lambda result: (result.distance_mm.lower_bound or 0, result.distance_mm.deterministic or 0)
        )
    planned = Plan(
        settings,
        distance.tumor,
        tuple(results),
        summary,
        warnings,
        alignment,
        check,
        correction=correction and with_shift_at_tumor(correction, distance.tumor),
        remaining_error_mm=error_mm,
    )
    return with_resection(planned)


def for_planning(prepared: PreparedScan, tumor: Region | None) -> PreparedScan:
    """Return the scan as a plan takes it: corrected, with the tumor left out of a warp to the anatomy."""
    return prepared.with_inputs(
        corrects=True, tumor=tumor if prepared.settings.correct == "anatomy" else None
    )


def _course_gap_mm(tract: Tract, tumor: Tumor) -> float:
    """Return roughly how far a tract is expected from the tumor's middle, and 0 for drawn regions."""
    middle = tumor.surface.vertices.mean(axis=0)
    return min((float(beyond_tube(middle, one.points, one.radii_mm)) for one in tract.courses), default=0.0)


def _alignment(
    scan: FittedScan, tumor: Tumor, anatomy: Anatomy, registration: Registration | None
) -> tuple[Alignment, tuple[Notice, ...]]:
    """Return how the scan lies in the anatomy beside the tumor, and the doubts about that."""
    scan.runner.progress("Checking the alignment beside the tumor", 0, 0)
    offset_mm, warnings = scan.keep(
        "alignment", (anatomy, tumor), lambda: check_alignment(scan.baseline, scan.fit.mask, anatomy, tumor)
    )
    warnings = patient_warnings(scan.dwi.origin if scan.dwi else None, anatomy.origin) + warnings
    matrix, doubts = (registration.matrix, registration.warnings) if registration else (None, ())
    return Alignment(anatomy.name, anatomy.volume, matrix, offset_mm), warnings + doubts + anatomy.notices


def plan_tract(
    tract: Tract,
    surroundings: Surroundings,
    settings: Settings,
    with_sensitivity: bool,
    in_survey: bool = False,
) -> TractResult:
    """Return one tract of a plan. ``in_survey`` of all named tracts, a far one gets no realizations."""
    tumor, codes = surroundings.distance.tumor, sorted({notice.code for notice in surroundings.warnings})
    return surroundings.scan.keep(
        "planned tract",
        (
            tract,
            tumor,
            codes,
            surroundings.error_mm,
            replace(settings, threads=0),
            with_sensitivity,
            in_survey,
        ),
        lambda: _planned(tract, surroundings, settings, with_sensitivity, in_survey),
    )


def _bounded(tract: Tract, surroundings: Surroundings, settings: Settings) -> TractResult:
    """Return the tract with its fibers and its bound."""
    scan, distance = surroundings.scan, surroundings.distance

    # Find the core, which the tensor follows, and the whole tract. Neither depends on the tumor.
    core = scan.tracked(tract, settings)
    is_sought = bool(tract.courses or core.fibers) or surroundings.water >= WET or not _is_strict(settings)
    whole = whole_tract(scan, tract, settings) if is_sought else None
    if whole and surroundings.error_mm:
        key = tract, replace(settings, threads=0), surroundings.error_mm
        whole = scan.keep("widened tract", key, partial(widened_tract, whole, surroundings.error_mm))
    result = TractResult(tract.name, tract, len(core.seeds), core.outcomes, core.fibers, whole=whole)

    # Bound the distance. Lost fibers are sought first, since they withhold the bound of drawn regions.
    scan.runner.progress(f"Measuring {tract.name}", 0, 0)
    lost = () if tract.courses else lost_fiber_warnings(scan, tract, whole, distance, settings)
    result = replace(result, warnings=lost + (whole_warnings(whole) if whole else ()))
    return replace(result, bound=lower_bound(result, surroundings, settings))


def _planned(
    tract: Tract, surroundings: Surroundings, settings: Settings, with_sensitivity: bool, in_survey: bool
) -> TractResult:
    scan, distance = surroundings.scan, surroundings.distance
    result = _bounded(tract, surroundings, settings)

    # Describe the core: its spread over the realizations, its border, and its sensitivity to the thresholds.
    is_far = in_survey and (result.distance_mm.lower_bound or 0) > FAR_MM
    if not is_far:
        result = _with_realizations(result, scan, tract, settings, distance.tumor)
        sensitivity = (
            distance_sensitivity(scan, tract, settings, distance.tumor) if with_sensitivity else None
        )
        result = replace(result, boundary=_boundary(scan, result.fibers), sensitivity=sensitivity)
    result = at_margin_level(with_closest_points(result, distance), distance, settings)

    # Add the warnings that leave the bound standing.
    if not is_far:
        result = with_stop_warning(result, tract, surroundings, settings.validated())
    warnings = tract_warnings(result, settings.method, distance.tumor)
    if not tract.courses:
        warnings += _side_warnings(scan, result, tract, settings) + nearer_part_warnings(
            result, surroundings, settings
        )
    return replace(result, warnings=result.warnings + warnings)


def _is_strict(settings: Settings) -> bool:
    """Return whether the user's own limits reject more fibers than the defaults, as they then should."""
    usual = Settings()
    tighter = settings.min_fa > usual.min_fa or settings.max_angle < usual.max_angle
    return tighter or settings.min_length > usual.min_length or settings != settings.validated()


def _with_realizations(
    result: TractResult, scan: FittedScan, tract: Tract, settings: Settings, tumor: Tumor
) -> TractResult:
    """Return the result with the ensemble of a probabilistic method, and as it is for a deterministic one."""
    if not settings.tracking_method.has_realizations:
        return result
    ensemble = scan.ensemble(tract, settings, tumor)
    return replace(
        result,
        sample=ensemble.sample,
        realizations=ensemble.distances,
        reproducibility_map=ensemble.confidence_map or ensemble.reproducibility_map,
        warnings=result.warnings + ensemble.warnings,
    )


def _boundary(scan: FittedScan, fibers: Bundle | None) -> Boundary | None:
    """Return the min-cut boundary of the tract's fibers, or None if they have no centerline."""

    def cut() -> Boundary | None:
        try:
            return MinCut(fibers, BoundarySettings(), scan.runner).boundary(scan.tensors) if fibers else None
        except InputError:  # they are too short: the other figures stand without a boundary
            return None

    return scan.keep("boundary", fibers, cut)


def _side_warnings(
    scan: FittedScan, result: TractResult, tract: Tract, settings: Settings
) -> tuple[Notice, ...]:
    points = result.fibers.points if result.fibers else scan.tracked(tract, settings).seeds
    notice = check_side(result.name, points, scan.fit.mask, scan.measures.volume("fa"))
    return (notice,) if notice else ()

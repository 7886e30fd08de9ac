"""One protocol across several scans of a subject, across methods, or across resolutions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ..core.boundary.envelopes import sheath
from ..core.bundles.anatomy import midline
from ..core.bundles.sampling import resample
from ..core.bundles.values import Sampler
from ..measure.distance import TumorDistance
from ..measure.moving import moved
from ..measure.tumor import tumor_from_region
from ..model.analysis.boundary import BoundarySettings
from ..model.analysis.profile import TENSOR_MEASURES
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region, Tract, notices_of
from ..model.plans.variants import NO_BOUND, Variant, VariantComparison, VariantResult
from ..model.plans.wording import counted, outcome_summary
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract
from .checks import check_in_scan, check_tracts, method_warnings, tumor_warnings
from .correction import remaining_error_mm
from .discretion import Discretion
from .edema import Surroundings, surroundings_of
from .method_fibers import MethodFibers, method_fibers
from .named import place_tracts
from .plan import plan_tract
from .pooling import TrackedVariant, pooled
from .preparation import FittedScan, PreparedScan
from .track import track_tract
from .variants import as_anatomy, registered, scan_of, subject_warnings, variants_of

_MOST_SAMPLED = 200_000


def compare(
    scans: Mapping[str, DWI | Volume],
    tracts: Sequence[AnyTract],
    settings: Settings,
    *,
    methods: Sequence[str] = (),
    voxel_sizes: Sequence[float] = (),
    tumor: Region | Sequence[Region] | None = None,
    mask: Region | None = None,
    register: bool = True,
    progress: Progress = silent,
) -> VariantComparison:
    """Each scan, and the finest at each of ``voxel_sizes`` (mm), by each method; the settings' if none.

    Regions, tumor, mask and all results are in the first scan's space. The other scans are registered to it
    unless ``register`` is False. A variant that fails is a result that says so. A list of tumors has one
    for each scan, in that scan's own space.
    """
    by_method = {method: replace(settings, method=method) for method in methods or [settings.method]}
    variants = variants_of(scans, list(by_method), voxel_sizes)
    scans = {name: replace(s, name=name) if isinstance(s, DWI) else s for name, s in scans.items()}
    first, *others = scans
    discreet = Discretion(*scans.values())
    tracts, own_tumors = discreet.tracts(tracts), _own_tumors(tumor, scans, discreet)
    tumor = (
        own_tumors.get(first) if isinstance(tumor, Sequence) else tumor and discreet.region(tumor, "tumor")
    )
    check_tracts(tracts, scans[first])
    if tumor:
        check_in_scan(tumor, "tumor", scans[first])
    distance = TumorDistance(tumor_from_region(tumor)) if tumor else None
    shape, target = distance.tumor if distance else None, as_anatomy(first, scans[first])

    transforms, failures, offsets_mm = {}, {}, {}
    doubts = {name: subject_warnings(scans, name) for name in scans}
    for name in others if register else ():
        try:
            scans[name], transforms[name], of_place, offsets_mm[name] = registered(
                name, scans[name], target, shape, settings, _named(name, progress)
            )
            doubts[name] += of_place
        except InputError as error:
            failures[name] = f"It could not be registered to {first}. {error}"

    protocols = {
        name: _Protocol(tracts, tumor, distance, progress, doubts[name], offsets_mm.get(name, 0.0))
        for name in scans
    }
    tumors, rows = {}, []
    for name, region in own_tumors.items():
        placed = moved(region, transforms[name]) if name in transforms else region
        tumors[name] = tumor_from_region(placed)
        protocols[name] = _Protocol(tracts, placed, TumorDistance(tumors[name]), progress, doubts[name])
    for _, group in groupby(variants, lambda variant: (variant.scan, variant.voxel_mm, variant.simulated)):
        alike = list(group)
        if reason := failures.get(alike[0].scan):
            rows += [[_failed(variant, reason)] * len(tracts) for variant in alike]
        else:
            source = scan_of(alike[0], scans[alike[0].scan])
            prepared = PreparedScan.of(source, settings, mask=mask, corrects=True)
            protocol = protocols[alike[0].scan]
            rows += [list(protocol.run(variant, prepared, by_method[variant.method])) for variant in alike]
    progress("Comparing the variants", 0, 0)
    midline_mm = midline(target.volume)
    results = tuple(pooled(t.name, [row[n] for row in rows], midline_mm) for n, t in enumerate(tracts))
    warnings = notices_of(*tracts) + tuple(notice for own in doubts.values() for notice in own)
    return VariantComparison(settings, variants, results, shape, transforms, warnings, tumors)


def _own_tumors(
    tumors: Region | Sequence[Region] | None, scans: Mapping[str, DWI | Volume], discreet: Discretion
) -> dict[str, Region]:
    """Return each scan's own tumor by the scan's name; none if they share one, or have none."""
    if not isinstance(tumors, Sequence):
        return {}
    if len(tumors) != len(scans):
        raise InputError(
            f"{counted(len(tumors), 'tumor')} cannot be paired with {counted(len(scans), 'scan')}. Give one "
            "tumor for all scans, or one for each in their order."
        )
    own = {name: discreet.region(tumor, "tumor") for name, tumor in zip(scans, tumors, strict=True)}
    for name, region in own.items():
        check_in_scan(region, "tumor", scans[name])
    return own


def _named(name: str, progress: Progress) -> Progress:
    return lambda stage, done, total: progress(f"{name}: {stage}", done, total)


def _failed(variant: Variant, reason: object) -> TrackedVariant:
    return TrackedVariant(VariantResult(variant, "failed", str(reason)))


@dataclass(frozen=True)
class _Protocol:
    """What is the same in every variant of one scan."""

    tracts: Sequence[AnyTract]
    tumor: Region | None
    distance: TumorDistance | None
    progress: Progress
    doubts: tuple[Notice, ...]  # about the scan's place and patient, which may withhold its bounds
    offset_mm: float = 0.0  # beside a tumor that was drawn on another scan

    def run(self, variant: Variant, prepared: PreparedScan, settings: Settings) -> Iterator[TrackedVariant]:
        """Yield what the variant shows of each tract, or why it failed."""
        prepared = prepared.with_settings(settings, _named(variant.name, self.progress))
        try:
            scan, surroundings, warnings = self._fitted(prepared)
        except InputError as error:
            yield from [_failed(variant, error)] * len(self.tracts)
            return
        tracts: Sequence[AnyTract] = self.tracts
        try:
            tracts, doubt = place_tracts(scan, tracts, self.distance.tumor if self.distance else None), None
        except InputError as error:  # the drawn tracts are still tracked
            doubt = error
        for tract in tracts:
            if not isinstance(tract, Tract):
                yield _failed(variant, doubt)
                continue
            try:
                check_tracts([tract], prepared.source())
                if surroundings:
                    result = _planned(variant, surroundings, tract, settings)
                else:
                    tracked = track_tract(scan, tract, settings)
                    result = _result(variant, method_fibers(tracked, settings), settings)
                yield _measured(replace(result, warnings=warnings + result.warnings), scan)
            except InputError as error:
                yield _failed(variant, error)

    def _fitted(self, prepared: PreparedScan) -> tuple[FittedScan, Surroundings | None, tuple[Notice, ...]]:
        if self.tumor:
            check_in_scan(self.tumor, "tumor", prepared.source())
        scan, check = prepared.for_plan()
        warnings = scan.notices + method_warnings(prepared.settings)
        warnings += tumor_warnings(self.distance.tumor, scan.fit.mask) if self.distance else ()
        correction = prepared.result("correction")
        warnings += (check.warnings if check else ()) + (correction.warnings if correction else ())
        if not self.distance:
            return scan, None, warnings
        surroundings = surroundings_of(scan, self.distance, warnings + self.doubts)
        error_mm = remaining_error_mm(correction, self.distance.tumor, self.offset_mm)
        return scan, replace(surroundings, error_mm=error_mm), warnings


def _planned(variant: Variant, surroundings: Surroundings, tract: Tract, settings: Settings) -> VariantResult:
    plan = plan_tract(tract, surroundings, settings, with_sensitivity=False)
    result, warnings = _result(variant, method_fibers(plan, settings), settings), plan.warnings
    if plan.bound and not plan.bound.closest and (tract.courses or settings.tracking_method.gives_bound):
        warnings += (Notice(NO_BOUND, f"No lower bound can be given, because {plan.bound.reason}."),)
    return replace(result, distance_mm=plan.distance_mm, warnings=warnings)


def _result(variant: Variant, tract: MethodFibers, settings: Settings) -> VariantResult:
    if tract.fibers:
        return VariantResult(
            variant, "ok", fiber_count=tract.count, fibers=tract.fibers, warnings=tract.warnings
        )
    none = f"No fiber was accepted in {counted(settings.realizations, 'realization')}."
    reason = none if variant.probabilistic else outcome_summary(tract.outcomes)
    return VariantResult(variant, "not-reconstructed", reason, 0, warnings=tract.warnings)


def _measured(result: VariantResult, scan: FittedScan) -> TrackedVariant:
    result = replace(result, warnings=tuple(dict.fromkeys(result.warnings)))
    if not (fibers := result.fibers):
        return TrackedVariant(result)
    scan.runner.progress("Measuring the sheath", 0, 0)
    hull = sheath(fibers, BoundarySettings(), scan.runner)
    maps = {key: scan.measures.volume(key) for key in TENSOR_MEASURES} | {"mask": scan.fit.mask}
    result = replace(
        result, mean_fa=_mean_along(fibers, maps["fa"], maps["mask"]), sheath_mm3=hull.volume_mm3
    )
    return TrackedVariant(result, hull.mask, maps)


def _mean_along(fibers: Bundle, values: Volume, mask: Volume) -> float | None:
    """Every millimetre of every fiber counts alike."""
    fibers = fibers.thinned(max(1, len(fibers) * _MOST_SAMPLED // len(fibers.points)))
    if fibers.lengths_mm().sum() > 1.01 * (len(fibers.points) - len(fibers)):  # steps of over 1 mm
        fibers = resample(fibers, 1.0)
    starts = fibers.segment_starts()
    a, b = fibers.points[starts], fibers.points[starts + 1]
    sampler = Sampler.at(((a + b) / 2)[None], mask)
    lengths = np.linalg.norm(b - a, axis=1)[sampler.valid[0]]
    return (
        float(np.average(sampler.values(values.data)[sampler.valid], weights=lengths))
        if lengths.any()
        else None
    )

"""Fibers of one or more tracts, without a tumor."""

from collections.abc import Sequence

from ..core.threads import Runner
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region, Tract, notices_of
from ..model.plans.results import Tracked
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract
from .checks import check_tracts, method_warnings
from .discretion import Discretion
from .named import place_tracts
from .scan import FittedScan, prepare
from .whole_tract import whole_tract, whole_warnings


def track(
    source: DWI | Volume,
    tracts: Sequence[AnyTract],
    settings: Settings,
    mask: Region | None = None,
    progress: Progress = silent,
) -> list[Tracked]:
    """Return each tract's fibers in a scan or a tensor volume, by the settings' method.

    With the default, deterministic tracking, a named tract is followed whole. Other methods track its core.
    """
    check_tracts(tracts, source)
    scan = prepare(source, settings, Runner(settings.threads, progress), mask)
    return [track_tract(scan, tract, settings) for tract in place_tracts(scan, tracts)]


def is_followed_whole(tract: Tract, settings: Settings) -> bool:
    """Return whether the tract's fibers are those of all of it: it is named, and the method deterministic."""
    return bool(tract.courses) and settings.method == Settings().base_method


def track_tract(scan: FittedScan, tract: Tract, settings: Settings) -> Tracked:
    """Return the whole tract if ``is_followed_whole``, and else its core."""
    if not is_followed_whole(tract, settings):
        return track_scan(scan, tract, settings)
    whole = whole_tract(scan, tract, settings)
    warnings = scan.notices + notices_of(*Discretion(scan.dwi).tracts([tract])) + whole_warnings(whole)
    outcomes, count = {"accepted": len(whole.fibers)}, float(len(whole.fibers))
    grid = scan.fit.rows.grid
    return Tracked(
        tract.name, whole.fibers, outcomes, whole.density, grid, warnings, settings.method, count, whole.parts
    )


def track_scan(scan: FittedScan, tract: Tract, settings: Settings) -> Tracked:
    """Return one tract's core by the settings' method, in a scan that was prepared for it."""
    warnings = scan.notices + method_warnings(settings) + notices_of(*Discretion(scan.dwi).tracts([tract]))
    if not settings.tracking_method.has_realizations:
        tracked = scan.tracked(tract, settings)
        fibers, outcomes, visits = tracked.fibers, tracked.outcomes, None
        count = float(len(fibers))
    else:
        ensemble = scan.ensemble(tract, settings)
        fibers, outcomes, visits = ensemble.sample, ensemble.outcomes, ensemble.reproducibility_map
        visits, warnings = ensemble.confidence_map or visits, warnings + ensemble.warnings
        count = ensemble.fiber_count
    return Tracked(tract.name, fibers, outcomes, visits, scan.fit.rows.grid, warnings, settings.method, count)

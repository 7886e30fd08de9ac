"""The tracking module's jobs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.boundary.envelopes import sheath
from ...core.threads import Runner
from ...formats.fibers import write_fibers
from ...measure.comparison import compare_boundaries
from ...model.analysis.boundary import BoundaryComparison, BoundarySettings
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Mask, Region, Tract
from ...model.plans.results import ScanSummary, Tracked
from ...model.progress import Progress
from ...model.scans.dwi import DWI
from ...model.styles.fiber_style import MEASURE_TOPS, TENSOR_ARRAY
from ...model.tracking.settings import Settings
from ...workflows.checks import check_tracts
from ...workflows.fiber_values import FiberValues
from ...workflows.live import LiveTracker
from ...workflows.regions import flood_fill
from ...workflows.scan import FittedScan, prepare
from ...workflows.track import track_scan
from . import held, hold, job, load_source, release

Scan = DWI | Volume | Path

_LIVE_TRACKER = "live tracker"  # its place in the store, which holds at most one


@job
def preview(progress: Progress, scan: Scan, settings: Settings) -> ScanSummary:
    """Return the images on which regions are drawn."""
    return _fitted(progress, scan, replace(settings, method="deterministic")).summary()


@job
def track(
    progress: Progress, scan: Scan, tract: Tract, settings: Settings, mask: Region | None = None
) -> Tracked:
    """Return what the command line's ``track`` computes. The fibers carry their tensors and measures."""
    progress("Reading the scan", 0, 0)
    source = load_source(scan)
    check_tracts([tract], source)
    fitted = _fitted(progress, source, settings, mask)
    tracked = track_scan(fitted, tract, settings)
    return replace(tracked, fibers=FiberValues(fitted).added(tracked.fibers, [*MEASURE_TOPS, TENSOR_ARRAY]))


@job
def fill(
    progress: Progress,
    scan: Scan,
    settings: Settings,
    point: Sequence[float],
    normal: Sequence[float] | None,
    mask: Region | None = None,
) -> Mask:
    """Return the flood fill from a RAS point: in the plane across ``normal``, or in 3D."""
    plain = replace(settings, method=settings.direction_rule)
    return flood_fill(_fitted(progress, scan, plain, mask), point, plain, normal)


@job
def compare(progress: Progress, first: Bundle, second: Bundle) -> BoundaryComparison:
    """Return the overlap and surface distances of the two bundles' sheaths."""
    progress("Wrapping the bundles", 0, 0)
    return compare_boundaries(*(sheath(b, BoundarySettings(), Runner(0, progress)) for b in (first, second)))


@job
def save(progress: Progress, fibers: Bundle, path: Path, grid: Grid) -> Path:
    """Write the fibers in the format of the file's extension, and return its path."""
    progress("Writing the fibers", 0, 0)
    try:
        write_fibers(fibers, path, grid)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another place.") from error
    return path


@job
def open_live(
    progress: Progress, key: str, scan: Scan, settings: Settings, with_fan: bool, mask: Region | None = None
) -> None:
    """Keep the fitted scan under ``key``, in place of the last."""
    progress("Reading the scan", 0, 0)
    tracker = LiveTracker(load_source(scan), settings, with_fan, Runner(settings.threads, progress), mask)
    hold(_LIVE_TRACKER, key, tracker)


@job
def live(
    progress: Progress, key: str, point: Sequence[float], fan: int, measures: Sequence[str]
) -> tuple[Bundle, Bundle] | None:
    """Return the fiber and its fan; None if nothing is kept under ``key``, as after a restart."""
    tracker: LiveTracker | None = held(_LIVE_TRACKER, key)
    return None if tracker is None else tracker.at(point, fan, measures)


@job
def close_live(progress: Progress, key: str) -> None:
    """Free what is kept under ``key``."""
    release(_LIVE_TRACKER, key)


def _fitted(progress: Progress, scan: Scan, settings: Settings, mask: Region | None = None) -> FittedScan:
    progress("Reading the scan", 0, 0)
    return prepare(load_source(scan), settings, Runner(settings.threads, progress), mask)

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
from . import job, load_source

Scan = DWI | Volume | Path

_live: dict[str, LiveTracker] = {}  # at most one


@job
def preview(progress: Progress, scan: Scan, settings: Settings) -> ScanSummary:
    """The images on which regions are drawn."""
    return _fitted(progress, scan, replace(settings, method="deterministic")).summary()


@job
def track(
    progress: Progress, scan: Scan, tract: Tract, settings: Settings, mask: Region | None = None
) -> Tracked:
    """What the command line's ``track`` computes. The fibers carry their tensors and measures."""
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
    """The flood fill from a RAS point: in the plane across ``normal``, or in 3D."""
    plain = replace(settings, method=settings.direction_rule)
    return flood_fill(_fitted(progress, scan, plain, mask), point, plain, normal)


@job
def compare(progress: Progress, first: Bundle, second: Bundle) -> BoundaryComparison:
    """Of the two bundles' sheaths."""
    progress("Wrapping the bundles", 0, 0)
    return compare_boundaries(*(sheath(b, BoundarySettings(), Runner(0, progress)) for b in (first, second)))


@job
def save(progress: Progress, fibers: Bundle, path: Path, grid: Grid) -> Path:
    """In the format of the file's extension."""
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
    _live.clear()
    _live[key] = tracker


@job
def live(
    progress: Progress, key: str, point: Sequence[float], fan: int, measures: Sequence[str]
) -> tuple[Bundle, Bundle] | None:
    """The fiber and its fan; None if nothing is kept under ``key``, as after a restart."""
    tracker = _live.get(key)
    return None if tracker is None else tracker.at(point, fan, measures)


@job
def close_live(progress: Progress, key: str) -> None:
    """Free what is kept under ``key``."""
    _live.pop(key, None)


def _fitted(progress: Progress, scan: Scan, settings: Settings, mask: Region | None = None) -> FittedScan:
    progress("Reading the scan", 0, 0)
    return prepare(load_source(scan), settings, Runner(settings.threads, progress), mask)

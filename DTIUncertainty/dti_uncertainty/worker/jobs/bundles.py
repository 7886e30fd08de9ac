"""The bundle analysis module's jobs."""

from pathlib import Path
from typing import Any

from ...core.phantom.demo import demo_case
from ...core.threads import Runner
from ...measure.comparison import compare_boundaries
from ...model.analysis.boundary import Boundary, BoundaryComparison, BoundarySettings
from ...model.analysis.profile import Profile, ProfileSettings, overlaid
from ...model.errors import Notice
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.progress import Progress
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...workflows.boundary import boundary as find_boundary
from ...workflows.bundles import centerline_of, centerline_warnings, edit_bundle
from ...workflows.profile import profile
from ...workflows.scan import fit_scan
from ...workflows.track import track
from . import job, load_scan


@job
def demo(progress: Progress) -> dict[str, Any]:
    """Return the generated case's dwi, its tract's fibers, and the preview's summary."""
    progress("Generating the scan", 0, 0)
    case = demo_case()
    (tracked,) = track(case.dwi, [case.tract], Settings(method="deterministic"), progress=progress)
    summary = fit_scan(case.dwi, Settings(), Runner(0, progress)).summary()
    return {"dwi": case.dwi, "fibers": tracked.fibers, "summary": summary}


@job
def edit(progress: Progress, fibers: Bundle, **tools: Any) -> Bundle:
    """Return the fibers as ``edit_bundle`` leaves them. ``tools`` are its keywords."""
    progress("Editing the bundle", 0, 0)
    return edit_bundle(fibers, **tools)


@job
def centerline(progress: Progress, fibers: Bundle) -> tuple[Bundle, tuple[Notice, ...]]:
    """Return one fiber through the bundle's middle, and a warning if the bundle has no single middle."""
    progress("Finding the centerline", 0, 0)
    return centerline_of(fibers), centerline_warnings(fibers)


@job
def boundary(
    progress: Progress,
    scan: DWI | Path,
    fibers: Bundle,
    method: str,
    chosen: BoundarySettings,
    settings: Settings,
    spread: bool,
) -> Boundary:
    """Return what the command line's ``boundary`` computes."""
    progress("Reading the scan", 0, 0)
    return find_boundary(load_scan(scan), fibers, method, chosen, settings, spread=spread, progress=progress)


@job
def compare(progress: Progress, first: Boundary, second: Boundary) -> BoundaryComparison:
    """Return the two boundaries' overlap and surface distances."""
    progress("Comparing the boundaries", 0, 0)
    return compare_boundaries(first, second)


@job
def profiles(
    progress: Progress,
    scan: DWI | Path,
    bundles: dict[str, Bundle],
    chosen: ProfileSettings,
    settings: Settings,
    volumes: dict[str, Volume],
) -> list[Profile]:
    """Return what the command line's ``profile`` computes."""
    progress("Reading the scan", 0, 0)
    dwi = load_scan(scan)
    each_bundle = [
        profile(dwi, fibers, chosen, settings, name=name, volumes=volumes, progress=progress)
        for name, fibers in bundles.items()
    ]
    return overlaid(each_bundle)

"""Refusals before a job starts, and warnings about what it found."""

from collections.abc import Sequence

import numpy as np

from ..measure.specks import speck_warnings
from ..model.errors import InputError, Notice
from ..model.geometry.grid import Grid, Volume, describe_bounds
from ..model.geometry.region import Mask, Region, Sphere, Tract, parts_of
from ..model.geometry.surface import Tumor
from ..model.limits import MAX_TRACTS
from ..model.methods import METHODS
from ..model.plans.results import STRAY_GAP_MM, TractResult
from ..model.plans.wording import counted, millimetres, outcome_summary, percent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract

_MOST_EMPTY = 0.05
_FEW_FIBERS = 20
_FREQUENT_STRAYS = 0.25
_FEW_REALIZATIONS = 20


def check_tracts(tracts: Sequence[AnyTract], dwi: DWI | Volume) -> None:
    """Refuse no tracts, too many, two of one name, and drawn regions outside the scan.

    A named tract may lie outside it, also once it is placed: its result says which parts were not scanned.
    """
    if not 1 <= len(tracts) <= MAX_TRACTS:
        raise InputError(f"Give 1 to {MAX_TRACTS} tracts, not {len(tracts)}.")
    names = [tract.name for tract in tracts]
    for tract in tracts:
        if names.count(tract.name) > 1:
            raise InputError(f"Two tracts are named '{tract.name}'. Give each its own name.")
        if isinstance(tract, Tract) and tract.courses:
            continue
        seeds = [tract.seed] if isinstance(tract, Tract) else []
        for role, regions in (("seed", seeds), ("include", tract.include), ("exclude", tract.exclude)):
            for region in regions:
                check_in_scan(region, f"{role} region", dwi)


def check_in_scan(region: Region, role: str, dwi: DWI | Volume) -> None:
    """Refuse a region that lies wholly outside the scan."""
    scan = f"the scan {dwi.name}" if isinstance(dwi, DWI) else "the tensor volume"
    if part := next((part for part in parts_of(region) if not _meets(part, dwi.grid)), None):
        raise InputError(
            f"The {role} '{part.name}' lies outside {scan}. It spans "
            f"{describe_bounds(part.bounds())}, and the scan {describe_bounds(dwi.grid.bounds())}. "
            "Coordinates are RAS millimetres; check that both belong to one patient and one space."
        )


def _meets(region: Sphere | Mask, grid: Grid) -> bool:
    if isinstance(region, Sphere):
        index = np.clip(grid.to_index(region.centre), -0.5, np.array(grid.shape) - 0.5)
        return bool(region.contains(grid.to_ras(index)))
    return _centres_inside(region, grid) or bool(region.contains(grid.centres()).any())


def _centres_inside(region: Mask, grid: Grid) -> bool:
    voxels = np.argwhere(region.volume.data)
    tries = voxels[:: 1 + len(voxels) // 1000], voxels
    return any(grid.contains(region.volume.grid.to_ras(some)).any() for some in tries)


def method_warnings(settings: Settings) -> tuple[Notice, ...]:
    """What a reader must know about every result of the method."""
    return settings.tracking_method.warnings


def tumor_warnings(tumor: Tumor, brain: Volume) -> tuple[Notice, ...]:
    """What was decided as the tumor was read, and where it lies beyond the scan or the brain."""
    return tumor.notices + _place_warnings(tumor, brain)


def _place_warnings(tumor: Tumor, brain: Volume) -> tuple[Notice, ...]:
    """Where the tumor lies beyond what was scanned or tracked, fibers beside it cannot be found."""
    vertices = tumor.surface.vertices
    if (outside := 1 - Mask(brain).contains(vertices).mean()) > 0.5:
        message = (
            f"Most of the tumor's surface ({percent(outside)}) lies outside the brain mask. Check that tumor "
            "and scan are aligned."
        )
        return (Notice("tumor-outside-brain", message),)
    if (outside := 1 - brain.grid.contains(vertices).mean()) > 0:
        message = (
            f"Part of the tumor's surface ({percent(outside)}) lies outside the scan. No fiber can be found "
            "there, so the distance may be overstated."
        )
        return (Notice("tumor-outside-scan", message),)
    return ()


def tract_warnings(result: TractResult, method: str, tumor: Tumor | None = None) -> tuple[Notice, ...]:
    """What a reader must know before trusting this tract's distances."""
    if result.status != "ok":
        message = (
            f"No fiber survived. {outcome_summary(result.outcomes)} Check the regions on the colour FA map, "
            f"or lower the minimum {'peak amplitude' if METHODS[method].follows_peaks else 'FA'}."
        )
        return (Notice("not-reconstructed", message),)
    found = list(speck_warnings(result, tumor) if tumor else ())
    if not result.fibers and not (result.whole and result.whole.parts):
        message = f"Deterministic tracking found no fiber. {outcome_summary(result.outcomes)}"
        found.append(Notice("no-deterministic-fibers", message))
    if not (runs := result.realizations):
        return tuple(found)
    low = result.distance_mm.low
    nearer = result.closest and low is not None and result.closest.distance_mm < low - STRAY_GAP_MM
    if nearer and not METHODS[method].keeps_best_paths:  # which run in the core, unlike the fiber
        message = (
            "A deterministic fiber comes much nearer than the realizations do. The deterministic distance "
            "counts every fiber, so it may rest on a stray: look at the fibers."
        )
        found.append(Notice("deterministic-stray", message))
    total = len(runs.minima_mm)
    if runs.empty_count > _MOST_EMPTY * total:
        message = (
            f"{runs.empty_count} of {counted(total, 'realization')} had no fiber and are left out. The tract "
            "is poorly reproducible, and its distance rests on the rest."
        )
        found.append(Notice("empty-realizations", message))
    if total < _FEW_REALIZATIONS:
        message = f"Percentiles are rough with only {counted(total, 'realization')}."
        found.append(Notice("few-realizations", message))
    if (typical := int(np.median(runs.fiber_counts))) < _FEW_FIBERS:
        message = (
            f"A typical realization has only {counted(typical, 'fiber')}. So few do not fill a tract, and "
            "the distance may be overstated. Use a larger seed region or a smaller seed spacing."
        )
        found.append(Notice("few-fibers", message))
    if (share := float((runs.stray_counts > 0).mean())) > _FREQUENT_STRAYS:
        nearest = millimetres(float(np.median(runs.nearest_fiber_mm[runs.stray_counts > 0])))
        message = (
            f"In {percent(share)} of the realizations a few fibers came nearer than the rest, typically to "
            f"{nearest}, and were set aside as strays. They may be a thin branch: look at the margin."
        )
        found.append(Notice("frequent-strays", message))
    return tuple(found)

"""From a scan and a bundle's fibers to its boundary."""

from dataclasses import replace

import numpy as np

from ..core.boundary.envelopes import fixed_margin, sheath
from ..core.boundary.growing import volume_growing
from ..core.boundary.min_cut import MinCut
from ..core.boundary.safety_hull import safety_hull
from ..core.threads import Runner
from ..core.tracking.methods.wild_bootstrap import WildField
from ..model.analysis.boundary import BOUNDARY_METHODS, Boundary, BoundarySettings
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import describe_bounds
from ..model.geometry.region import Mask, Region
from ..model.plans.wording import counted, percent
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .scan import FittedScan, fit_scan

_FARTHEST_OUTSIDE_MM = 50.0
_OUTSIDE_REFUSED, _OUTSIDE_NOTED = 0.5, 0.05
_FEWEST_FIBERS = 10


def boundary(
    dwi: DWI,
    fibers: Bundle,
    method: str,
    boundary_settings: BoundarySettings,
    settings: Settings,
    *,
    spread: bool = False,
    mask: Region | None = None,
    progress: Progress = silent,
) -> Boundary:
    """Return the boundary by one of ``BOUNDARY_METHODS``. ``spread`` adds the min-cut's inner and outer."""
    _check_method(method, spread)
    _check_fibers(fibers, dwi)
    scan = fit_scan(dwi, settings, Runner(settings.threads, progress), mask, for_bootstrap=spread)
    notices = scan.notices + _outside_warnings(fibers, scan) + _sparse_warnings(fibers)
    if spread:
        cutter, field = (
            MinCut(fibers, boundary_settings, scan.runner),
            WildField(scan.fit, settings),
        )
        border = cutter.with_spread(
            cutter.boundary(scan.tensors), field.realization, boundary_settings.realizations
        )
    else:
        border = _by_method(method, fibers, scan, boundary_settings)
    if not border.mask.data.any():
        raise InputError(f"The {method} method found no boundary around these fibers. Try another method.")
    return replace(border, warnings=notices + border.warnings)


def _by_method(method: str, fibers: Bundle, scan: FittedScan, settings: BoundarySettings) -> Boundary:
    if method == "min-cut":
        return MinCut(fibers, settings, scan.runner).boundary(scan.tensors)
    if method == "safety-hull":
        return safety_hull(fibers, scan.tensors, settings, scan.runner)
    if method == "growing":
        return volume_growing(fibers, scan.tensors, settings, scan.runner)
    return (sheath if method == "sheath" else fixed_margin)(fibers, settings, scan.runner)


def _check_method(method: str, spread: bool) -> None:
    if method not in BOUNDARY_METHODS:
        raise InputError(f"The method must be one of {', '.join(BOUNDARY_METHODS)}, not {method!r}.")
    if spread and method != "min-cut":
        raise InputError(f"The {method} method has no inner and outer boundary. Use the min-cut method.")


def _check_fibers(fibers: Bundle, dwi: DWI) -> None:
    if not len(fibers):
        raise InputError("The bundle has no fibers. Track it again, or choose another.")
    own, scanned = (fibers.points.min(axis=0), fibers.points.max(axis=0)), dwi.grid.bounds()
    beyond = np.max([scanned[0] - own[0], own[1] - scanned[1]])
    if beyond > _FARTHEST_OUTSIDE_MM or not dwi.grid.contains(_some_points(fibers)).any():
        raise InputError(
            f"The fibers ({describe_bounds(own)}) lie outside {dwi.name} ({describe_bounds(scanned)}). "
            "Use fibers of this scan, in millimetres."
        )


def _outside_warnings(fibers: Bundle, scan: FittedScan) -> tuple[Notice, ...]:
    outside = 1 - float(Mask(scan.fit.mask).contains(_some_points(fibers)).mean())
    fact = f"{percent(outside)} of the fibers' points lie outside the brain mask of {scan.name}."
    if outside > _OUTSIDE_REFUSED:
        raise InputError(f"{fact} Use fibers of this scan, and check their space and the mask.")
    if outside > _OUTSIDE_NOTED:
        return (Notice("fibers-outside-brain", f"{fact} Check that they belong to this scan."),)
    return ()


def _sparse_warnings(fibers: Bundle) -> tuple[Notice, ...]:
    if len(fibers) >= _FEWEST_FIBERS:
        return ()
    message = f"The boundary rests on {counted(len(fibers), 'fiber')}, and may miss much of the bundle."
    return (Notice("boundary-few-fibers", message),)


def _some_points(fibers: Bundle) -> np.ndarray:
    return fibers.points[:: 1 + len(fibers.points) // 100_000]

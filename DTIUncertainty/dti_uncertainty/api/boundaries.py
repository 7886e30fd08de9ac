"""A bundle's boundary: finding, comparing, reading and writing it."""

from dataclasses import replace
from pathlib import Path

from ..formats.atomic import staged_file
from ..formats.regions import read_region
from ..formats.surfaces import SURFACE_SUFFIXES, read_surface, write_surface
from ..formats.volumes import write_volume
from ..measure import comparison as _comparison
from ..measure.boundaries import boundary_from_occupancy
from ..measure.imported import imported_boundary
from ..measure.tumor import tumor_from_region
from ..model.analysis.boundary import Boundary, BoundaryComparison, BoundarySettings
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.region import Region
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..workflows import boundary as _boundary
from .inputs import as_fibers, as_mask, as_scan

_BOUNDARY_DEFAULTS, _DEFAULTS = BoundarySettings(), Settings()


def boundary(
    dwi: DWI | str | Path,
    fibers: Bundle | str | Path,
    method: str = "min-cut",
    boundary_settings: BoundarySettings = _BOUNDARY_DEFAULTS,
    settings: Settings = _DEFAULTS,
    *,
    spread: bool = False,
    mask: Region | str | Path | None = None,
    space: str | None = None,
    progress: Progress = silent,
) -> Boundary:
    """Return a bundle's border, by "min-cut", "safety-hull", "sheath", "growing" or "margin".

    ``spread`` adds the min-cut's ``inner`` and ``outer`` boundary. ``space`` is "RAS" or "LPS", for a .vtk
    or .vtp file that does not state its own; without it the scan decides, if it can.
    """
    scan = as_scan(dwi)
    bundle, notices = as_fibers(fibers, scan, space)
    border = _boundary.boundary(
        scan,
        bundle,
        method,
        boundary_settings,
        settings,
        spread=spread,
        mask=as_mask(mask),
        progress=progress,
    )
    return replace(border, warnings=notices + border.warnings)


def compare_boundaries(a: Boundary | str | Path, b: Boundary | str | Path) -> BoundaryComparison:
    """Return both volumes, Dice, and the mean, 95th percentile and largest distance between the surfaces."""
    return _comparison.compare_boundaries(
        *(x if isinstance(x, Boundary) else read_boundary(x) for x in (a, b))
    )


def read_boundary(path: str | Path, space: str | None = None) -> Boundary:
    """Read a boundary from a closed surface in .vtp or .vtk, or from any region, such as a mask."""
    if Path(path).suffix.lower() in SURFACE_SUFFIXES:
        return imported_boundary(Path(path).name, *read_surface(Path(path), space))
    return boundary_from_occupancy("imported", tumor_from_region(read_region(path)).occupancy)


def write_boundary(found: Boundary, path: str | Path) -> None:
    """Write, in one step, the mask as .nii, .nii.gz or .nrrd, or the surface as .vtp or .vtk."""
    check_boundary_path(path)
    with staged_file(path) as staging:
        if staging.suffix.lower() in SURFACE_SUFFIXES:
            write_surface(found.surface, staging)
        else:
            write_volume(found.mask, staging)


def check_boundary_path(path: str | Path) -> None:
    """Refuse a name under which no boundary can be written."""
    if not Path(path).name.lower().endswith((".nii", ".nii.gz", ".nrrd", *SURFACE_SUFFIXES)):
        raise InputError(
            f"{path}: A boundary is written as a mask (.nii, .nii.gz, .nrrd) or a surface (.vtp, .vtk). "
            "Change the extension."
        )

"""Fibers, in the format of the file's extension."""

from pathlib import Path

import numpy as np

from ..model.bundle import Bundle
from ..model.errors import InputError, Notice
from ..model.grid import Grid, Volume
from ..model.region import Mask
from .files import reading

FIBER_SUFFIXES = (".vtp", ".vtk", ".tck", ".trk")

# A space is clear if it puts at least the first share of points in the brain, and the other at most the
# second. The two differ by a half turn, which leaves a centred brain nearly in place.
_FITS, _MISFITS = 0.95, 0.6
_SIGNS_TO_RAS = {"RAS": np.array([1, 1, 1], np.float32), "LPS": np.array([-1, -1, 1], np.float32)}


def check_fiber_path(path: str | Path) -> None:
    """Refuse a name whose extension is no fiber format."""
    if Path(path).suffix.lower() not in FIBER_SUFFIXES:
        raise InputError(f"{path}: This is not a fiber file's extension. Use {', '.join(FIBER_SUFFIXES)}.")


def read_fibers(
    path: str | Path, space: str | None = None, reference: Volume | None = None
) -> tuple[Bundle, tuple[Notice, ...]]:
    """The fibers in RAS, and what was decided on the way.

    A VTK file with no SPACE tag is in ``space`` ('RAS' or 'LPS'), or else in the one that clearly fits
    ``reference``, a brain mask. If neither settles it, the file is refused.
    """
    path = Path(path)
    check_fiber_path(path)
    if space is not None and (space := space.upper()) not in _SIGNS_TO_RAS:
        raise InputError(f"The space (--space) must be RAS or LPS, not {space!r}.")
    with reading(path):
        bundle, declared = _read_stored(path)
        notices = []
        if declared and space and declared != space:
            message = f"{path.name} declares its space as {declared}, so the given {space} was not used."
            notices.append(Notice("fiber-space-ignored", message))
        space = declared or space
        if space is None and len(bundle):
            space, reason = _space_from_mask(bundle, reference)
            message = f"{path.name} does not declare its space. It was read as {space}, because {reason}."
            notices.append(Notice("fiber-space-inferred", message))
    if space == "LPS":
        bundle = Bundle(bundle.points * _SIGNS_TO_RAS[space], bundle.offsets, bundle.point_data)
    return bundle, tuple(notices)


def write_fibers(bundle: Bundle, path: str | Path, grid: Grid | None = None) -> None:
    """Write in RAS. ``grid``, the scan's, goes into a .trk header. A failed write raises OSError."""
    path = Path(path)
    check_fiber_path(path)
    if path.suffix.lower() == ".tck":
        from .streamlines import write_tck

        write_tck(bundle, path)
    elif path.suffix.lower() == ".trk":
        from .streamlines import write_trk

        write_trk(bundle, path, grid)
    else:
        from ..measure.polydata import bundle_to_polydata
        from .vtk_files import write_polydata

        write_polydata(bundle_to_polydata(bundle), path)


def _read_stored(path: Path) -> tuple[Bundle, str | None]:
    if path.suffix.lower() in (".tck", ".trk"):
        from .streamlines import read_streamlines

        return read_streamlines(path), "RAS"
    from ..measure.polydata import bundle_from_polydata
    from .vtk_files import read_polydata

    polydata, declared = read_polydata(path)
    if polydata.GetNumberOfPoints() and not polydata.GetNumberOfLines():
        raise InputError("The file holds points or a surface, but no lines. Give fibers as polylines.")
    return bundle_from_polydata(polydata), declared


def _space_from_mask(bundle: Bundle, reference: Volume | None) -> tuple[str, str]:
    """The space that clearly fits the brain mask, and the reason in words."""
    evidence = ""
    if reference is not None:
        brain, points = Mask(reference, "brain mask"), bundle.points[:: 1 + len(bundle.points) // 100_000]
        shares = {space: brain.contains(points * signs).mean() for space, signs in _SIGNS_TO_RAS.items()}
        reason = f"{shares['RAS']:.0%} of its points lie in the brain as RAS and {shares['LPS']:.0%} as LPS"
        worse, better = sorted(shares, key=shares.__getitem__)
        if shares[better] >= _FITS and shares[worse] <= _MISFITS:
            return better, reason
        evidence = f" The scan does not settle it: {reason}."
    raise InputError(
        f"The file does not say whether it is in RAS or LPS, and a wrong guess swaps the sides.{evidence} "
        "Pass --space RAS (usual for SlicerDMRI and UKF) or --space LPS (usual for Slicer models)."
    )

"""Fibers, in the format of the file's extension."""

from pathlib import Path

import numpy as np

from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid, Volume
from .files import reading
from .vtk_space import checked_space, points_in_ras

FIBER_SUFFIXES = (".vtp", ".vtk", ".tck", ".trk", ".trx")
READ_SUFFIXES = (*FIBER_SUFFIXES, ".dcm")
"""What is read. DICOM needs a patient and a study, so only an export writes it."""


def check_fiber_path(path: str | Path, suffixes: tuple[str, ...] = FIBER_SUFFIXES) -> None:
    """Refuse a name whose extension is none of these fiber formats."""
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{path}: This is not a fiber file's extension. Use {', '.join(suffixes)}.")


def read_fibers(
    path: str | Path, space: str | None = None, reference: Volume | None = None
) -> tuple[Bundle, tuple[Notice, ...]]:
    """Return the fibers in RAS, and warnings about how their space was decided.

    A VTK file with no SPACE tag is in ``space`` ('RAS' or 'LPS'), or else in the one that clearly fits
    ``reference``, a brain mask. If neither settles it, the file is refused.
    """
    path = Path(path)
    check_fiber_path(path, READ_SUFFIXES)
    space = checked_space(space)
    with reading(path):
        bundle, declared, remarks = _read_stored(path)
        points, notices = points_in_ras(path, bundle.points, declared, space, reference)
    return Bundle(points, bundle.offsets, bundle.point_data), (*remarks, *notices)


def write_fibers(bundle: Bundle, path: str | Path, grid: Grid | None = None) -> None:
    """Write in RAS. ``grid``, the scan's, goes into a .trk or .trx header. Failure raises OSError."""
    path = Path(path)
    check_fiber_path(path)
    if path.suffix.lower() == ".tck":
        from .streamlines import write_tck

        write_tck(bundle, path)
    elif path.suffix.lower() == ".trk":
        from .streamlines import write_trk

        write_trk(bundle, path, grid or _grid_around(bundle))
    elif path.suffix.lower() == ".trx":
        from .trx_files import write_trx

        write_trx(bundle, path, grid or _grid_around(bundle))
    else:
        from ..measure.polydata import bundle_to_polydata
        from .vtk_files import write_polydata

        write_polydata(bundle_to_polydata(bundle), path)


def _grid_around(bundle: Bundle) -> Grid:
    points = bundle.points if len(bundle) else np.zeros((1, 3))
    return Grid.covering(points.min(axis=0), points.max(axis=0))


def _read_stored(path: Path) -> tuple[Bundle, str | None, tuple[Notice, ...]]:
    if path.suffix.lower() == ".dcm":
        from .dicom_tracks import read_tracks

        bundle, remarks = read_tracks(path)
        return bundle, "RAS", remarks
    if path.suffix.lower() == ".trx":
        from .trx_files import read_trx

        return read_trx(path), "RAS", ()
    if path.suffix.lower() in (".tck", ".trk"):
        from .streamlines import read_streamlines

        return read_streamlines(path), "RAS", ()
    from ..measure.polydata import bundle_from_polydata
    from .vtk_files import read_polydata

    polydata, declared = read_polydata(path)
    if polydata.GetNumberOfPoints() and not polydata.GetNumberOfLines():
        raise InputError("The file holds points or a surface, but no lines. Give fibers as polylines.")
    return bundle_from_polydata(polydata), declared, ()

"""Triangulated surfaces."""

from pathlib import Path

import numpy as np

from ..model.errors import InputError, Notice
from ..model.geometry.surface import Surface
from .files import reading
from .vtk_space import checked_space, points_in_ras

SURFACE_SUFFIXES = (".vtp", ".vtk")


def holds_surface(path: Path) -> bool:
    """Whether this is a VTK file with polygons and no lines."""
    if path.suffix.lower() not in SURFACE_SUFFIXES:
        return False
    from .vtk_files import read_polydata

    with reading(path):
        polydata = read_polydata(path)[0]
    return (
        bool(polydata.GetNumberOfPolys() + polydata.GetNumberOfStrips()) and not polydata.GetNumberOfLines()
    )


def read_surface(path: Path, space: str | None = None) -> tuple[Surface, tuple[Notice, ...]]:
    """The triangles of a .vtp or .vtk file, in RAS. ``space`` is for a file that does not state its own."""
    from ..measure.polydata import surface_from_polydata
    from .vtk_files import read_polydata

    space = checked_space(space)
    with reading(path):
        polydata, declared = read_polydata(path)
        stored = surface_from_polydata(polydata)
        vertices, notices = points_in_ras(path, stored.vertices, declared, space, None)
    return Surface(vertices, stored.triangles), notices


def write_surface(
    surface: Surface, path: str | Path, point_data: dict[str, np.ndarray] | None = None
) -> None:
    """Write .vtp or .vtk, tagged as RAS, with named arrays that have one row per vertex."""
    from ..measure.polydata import surface_to_polydata
    from .vtk_files import write_polydata

    path = Path(path)
    if path.suffix.lower() not in SURFACE_SUFFIXES:
        raise InputError(f"{path}: A surface is written as .vtp or .vtk. Change the extension.")
    write_polydata(surface_to_polydata(surface, point_data), path)

"""Triangulated surfaces."""

from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.surface import Surface


def write_surface(
    surface: Surface, path: str | Path, point_data: dict[str, np.ndarray] | None = None
) -> None:
    """Write .vtp or .vtk, tagged as RAS, with named arrays that have one row per vertex."""
    from ..measure.polydata import surface_to_polydata
    from .vtk_files import write_polydata

    path = Path(path)
    if path.suffix.lower() not in (".vtp", ".vtk"):
        raise InputError(f"{path}: A surface is written as .vtp or .vtk. Change the extension.")
    write_polydata(surface_to_polydata(surface, point_data), path)

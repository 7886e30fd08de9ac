"""Distances to fibers, a map or a boundary that any tool made."""

import numpy as np

from ..model.analysis.boundary import Boundary
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Surface
from ..model.plans.results import TractResult
from ..model.plans.wording import counted, millimetres
from .distance import TumorDistance
from .meshes import enclosed_voxels, facing_outward, open_edge_count, subdivided, welded

_FARTHEST_IN_A_HEAD_MM = 150.0
_VOXEL_MM = 0.5
_LONGEST_EDGE_MM = 1.3  # distances are measured to vertices; our own surfaces are this fine


def imported_tract(name: str, tract: Bundle | Volume | Boundary) -> TractResult:
    """A result that is ready to be measured. A map with values above 1 is scaled to a maximum of 1."""
    if isinstance(tract, Bundle):
        return TractResult(name, fibers=tract)
    if isinstance(tract, Boundary):
        return TractResult(name, boundary=tract)
    if tract.data.ndim != 3:
        raise InputError(f"The map '{name}' is a {tract.data.ndim}D image. Give a 3D image.")
    values = np.nan_to_num(tract.data.astype(np.float32), posinf=0, neginf=0)
    if values.min() < -1e-3 * max(values.max(), 0):
        raise InputError(
            f"The map '{name}' has negative values (down to {values.min():g}). Give a map of "
            "probabilities or fiber counts, or a mask."
        )
    if (top := float(values.max())) <= 0:
        return TractResult(name)
    notices = []
    if top > 1 + 1e-4:
        values /= top
        message = f"The map's values reach {top:g}. They were divided by that, so levels are shares of it."
        notices.append(Notice("map-rescaled", message))
    shares = Volume(np.clip(values, 0, 1), tract.grid).cropped(padding=1)
    return TractResult(name, reproducibility_map=shares, warnings=tuple(notices))


def imported_boundary(name: str, surface: Surface, warnings: tuple[Notice, ...] = ()) -> Boundary:
    """Return the boundary of any closed surface, however coarse and whichever way it faces."""
    if not np.isfinite(surface.vertices).all():
        raise InputError(f"Some coordinates of the surface '{name}' are not numbers. Save it again.")
    surface = welded(surface)
    if not len(surface.triangles):
        raise InputError(f"'{name}' holds no surface. Give a closed surface, or a mask.")
    if count := open_edge_count(surface):
        raise InputError(
            f"The surface '{name}' is not closed: {counted(count, 'edge')} border a hole, so it has no "
            "inside. Fill its holes, or give a mask."
        )
    surface = facing_outward(surface)
    grid = Grid.covering(surface.vertices.min(axis=0) - 1, surface.vertices.max(axis=0) + 1, _VOXEL_MM)
    mask = enclosed_voxels(surface, grid)
    if not mask.data.any():
        raise InputError(f"The surface '{name}' encloses no volume. Check that it is in millimetres.")
    return Boundary("imported", mask.cropped(padding=1), subdivided(surface, _LONGEST_EDGE_MM), warnings)


def import_warnings(result: TractResult, distance: TumorDistance) -> tuple[Notice, ...]:
    """What is suspect about a measured tract whose scan we have not seen."""
    if result.status != "ok":
        return (Notice("not-reconstructed", "The tract holds no fiber, or no voxel above 0."),)
    nearest = result.closest or result.boundary_closest or (result.graph.at(0) if result.graph else None)
    if nearest and nearest.distance_mm > _FARTHEST_IN_A_HEAD_MM:
        message = (
            f"The tract is {millimetres(nearest.distance_mm)} from '{distance.tumor.name}', more than fits "
            "in a head. Check that both are in one space."
        )
        return (Notice("tract-far-from-tumor", message),)
    return ()

"""The closed surface around the voxels that reach a level."""

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from ..model.analysis.boundary import Boundary
from ..model.geometry.grid import Volume
from ..model.geometry.surface import Surface
from ..model.plans.results import lowest_value_at

_CLEARANCE = 0.002
"""Values are kept this share of the level away from it, so that no vertex falls on a voxel's centre."""


def iso_surface(volume: Volume, level: float) -> Surface:
    """The linearly interpolated surface, in RAS mm, around the voxels that reach ``level``.

    It is closed, since all beyond the grid counts as zero, and faces outward. It is empty if no voxel
    reaches the level.
    """
    threshold = lowest_value_at(level)
    reached = volume.data >= threshold
    if not reached.any():
        return Surface(np.empty((0, 3)), np.empty((0, 3), np.int64))
    used = [np.flatnonzero(reached.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    box = tuple(slice(max(u[0] - 1, 0), u[-1] + 2) for u in used)
    excess = np.nan_to_num(np.pad(volume.data[box].astype(np.float32), 1)) - np.float32(level)
    gap = _CLEARANCE * max(level, 1e-6 * float(excess.max()))
    excess = np.where(np.pad(reached[box], 1), np.maximum(excess, gap), np.minimum(excess, -gap))
    indices, triangles = _zero_crossings(excess)
    if np.linalg.det(volume.grid.affine) < 0:
        triangles = triangles[:, ::-1]
    vertices = volume.grid.to_ras(indices + [side.start - 1 for side in box])
    return Surface(vertices, np.ascontiguousarray(triangles))


def margin_at(reproducibility_map: Volume, level: float) -> Boundary | None:
    """A tract's margin as it is shown, saved and exported; None if no voxel of the map reaches the level."""
    reached = Volume(reproducibility_map.data >= lowest_value_at(level), reproducibility_map.grid)
    return (
        Boundary("margin", reached, iso_surface(reproducibility_map, level)) if reached.data.any() else None
    )


def _zero_crossings(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vertices as (i, j, k) indices, and triangles that face the negative side."""
    image = vtkImageData()
    image.SetDimensions(*values.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(values.ravel(order="F")))
    contour = vtkFlyingEdges3D()
    contour.SetInputData(image)
    contour.SetValue(0, 0.0)
    contour.ComputeNormalsOff()
    contour.ComputeScalarsOff()
    contour.Update()
    mesh = contour.GetOutput()
    corners = vtk_to_numpy(mesh.GetPolys().GetConnectivityArray())
    return vtk_to_numpy(mesh.GetPoints().GetData()).astype(float), corners.astype(np.int64).reshape(-1, 3)

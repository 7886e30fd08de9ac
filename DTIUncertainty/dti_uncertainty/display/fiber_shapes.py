"""Fibers as tubes whose cross-section shows the tensor. No figure is measured on these."""

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkPolyDataNormals, vtkTubeFilter

from ..measure.samples import fiber_steps
from ..model.geometry.bundle import Bundle
from ..model.scans.dwi import SQUARE
from ..model.styles.fiber_style import TENSOR_ARRAY, FiberStyle
from .geometry import fiber_polydata

MOST_TUBES = 300

_UNIT_FA, _UNIT_DIFFUSIVITY = 0.5, 5e-4  # at which a tube has the style's radius
_WIDEST = 4.0  # radii; fluid would otherwise swell a hyperstreamline over its neighbours
_TANGENT = "tangent"


def shaped_polydata(bundle: Bundle, style: FiberStyle) -> vtkPolyData:
    """At most ``MOST_TUBES`` fibers, which carry "fa" and ``TENSOR_ARRAY``, in any shape but lines."""
    shown = bundle.thinned(MOST_TUBES)
    lines = Bundle(shown.points, shown.offsets, {**shown.point_data, _TANGENT: _tangents(shown)})
    tubes = vtkTubeFilter()
    tubes.SetInputData(fiber_polydata(lines))
    tubes.SetRadius(style.radius)
    tubes.SetNumberOfSides(10)
    tubes.Update()
    surface = tubes.GetOutput()
    if style.shape == "tubes" or not surface.GetNumberOfPoints():
        return surface
    outwards = vtk_to_numpy(surface.GetPointData().GetNormals())
    vtk_to_numpy(surface.GetPoints().GetData())[:] += style.radius * (
        _section(surface, outwards, style.shape) - outwards
    )
    normals = vtkPolyDataNormals()
    surface.GetPointData().SetNormals(None)
    normals.SetInputData(surface)
    normals.SplittingOff()
    normals.ConsistencyOff()
    normals.Update()
    return normals.GetOutput()


def _tangents(bundle: Bundle) -> np.ndarray:
    _, ahead = fiber_steps(bundle)
    tangents = ahead + np.roll(ahead, 1, axis=0)
    return np.asarray(tangents / np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), 1e-12))


def _section(surface: vtkPolyData, outwards: np.ndarray, shape: str) -> np.ndarray:
    """Where each (n, 3) point of the unit circle around the fiber goes.

    The tensor maps that circle to the ellipse of its two lesser eigenvectors. So no eigenvector is needed,
    and the tube does not twist where the two swap.
    """

    def values(name: str) -> np.ndarray:
        return np.asarray(vtk_to_numpy(surface.GetPointData().GetArray(name)))

    if shape == "anisotropy tubes":
        return np.asarray(outwards * values("fa")[:, None] / _UNIT_FA)
    mapped = np.einsum("nij,nj->ni", values(TENSOR_ARRAY)[:, SQUARE], outwards) / _UNIT_DIFFUSIVITY
    mapped -= values(_TANGENT) * np.sum(mapped * values(_TANGENT), axis=1, keepdims=True)
    return np.asarray(mapped / np.maximum(np.linalg.norm(mapped, axis=1, keepdims=True) / _WIDEST, 1))

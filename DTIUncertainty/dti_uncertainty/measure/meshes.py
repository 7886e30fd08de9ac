"""Making another tool's surface fit for measuring."""

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Surface
from .polydata import surface_from_polydata, surface_to_polydata


def welded(surface: Surface) -> Surface:
    """Return the surface with one vertex per place, and no unused vertices or collapsed triangles."""
    places, numbers = np.unique(surface.vertices, axis=0, return_inverse=True)
    triangles = numbers.ravel()[surface.triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    used, renumbered = np.unique(triangles, return_inverse=True)
    return Surface(places[used], renumbered.reshape(-1, 3))


def open_edge_count(surface: Surface) -> int:
    """Return how many edges have an odd number of triangles. A closed surface has none."""
    ends = np.sort([surface.triangles.ravel(), np.roll(surface.triangles, 1, axis=1).ravel()], axis=0)
    return int(np.sum(np.unique(ends[0] * len(surface.vertices) + ends[1], return_counts=True)[1] % 2))


def facing_outward(surface: Surface) -> Surface:
    """Return the closed surface with all its triangles facing outward."""
    from vtkmodules.vtkFiltersCore import vtkPolyDataNormals

    orient = vtkPolyDataNormals()
    orient.SetInputData(surface_to_polydata(surface))
    orient.SplittingOff()
    orient.Update()
    surface = surface_from_polydata(orient.GetOutput())
    return (
        surface if surface.volume_mm3() >= 0 else Surface(surface.vertices, surface.triangles[:, ::-1].copy())
    )


def subdivided(surface: Surface, longest_edge_mm: float) -> Surface:
    """Return the same shape with no edge longer than ``longest_edge_mm``."""
    from vtkmodules.vtkFiltersModeling import vtkAdaptiveSubdivisionFilter

    divide = vtkAdaptiveSubdivisionFilter()
    divide.SetInputData(surface_to_polydata(surface))
    divide.SetMaximumEdgeLength(longest_edge_mm)
    divide.SetMaximumTriangleArea(longest_edge_mm**2)
    divide.Update()
    return surface_from_polydata(divide.GetOutput())


def enclosed_voxels(surface: Surface, grid: Grid) -> Volume:
    """Flags the voxels whose centres lie inside a closed surface."""
    from vtkmodules.vtkImagingStencil import vtkImageStencilToImage, vtkPolyDataToImageStencil

    stencil, image = vtkPolyDataToImageStencil(), vtkImageStencilToImage()
    stencil.SetInputData(surface_to_polydata(Surface(grid.to_index(surface.vertices), surface.triangles)))
    stencil.SetOutputWholeExtent(*(end for size in grid.shape for end in (0, size - 1)))
    image.SetInputConnection(stencil.GetOutputPort())
    image.Update()
    values = vtk_to_numpy(image.GetOutput().GetPointData().GetScalars())
    return Volume(values.reshape(grid.shape, order="F") > 0, grid)

"""Tracts whose outer margins are known tubes, and VTK's own distances to them."""

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkDoubleArray
from vtkmodules.vtkFiltersCore import vtkImplicitPolyDataDistance

from dti_uncertainty.measure.boundaries import boundary_from_occupancy
from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.polydata import surface_to_polydata
from dti_uncertainty.measure.whole import nearest_parts
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.course import beyond_tube
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.plans.results import Bound, TractResult
from dti_uncertainty.model.plans.whole import Part, WholeTract


def tube_tract(name, radius, tumor=None, **lines):
    """A tract with one part for each named line. With a tumor, its bound is measured as a plan's is."""
    lines = {part: np.array(line, float) for part, line in lines.items()}
    points = np.concatenate(list(lines.values()))
    grid = Grid.covering(points.min(axis=0) - radius - 3, points.max(axis=0) + radius + 3)
    shares = {
        part: 0.5 - beyond_tube(grid.centres(), line, np.full(len(line), radius)).clip(-2, 2) / 4
        for part, line in lines.items()
    }

    def wrapped(values):
        return boundary_from_occupancy("outer-margin", Volume(values, grid))

    parts = tuple(
        Part(part, f"the {part} fibers", "found", 1, 0, wrapped(own).surface.vertices.astype(np.float32))
        for part, own in shares.items()
    )
    whole = WholeTract(
        Bundle.from_fibers(list(lines.values())), None, wrapped(np.max(list(shares.values()), axis=0)), parts
    )
    closest, parts_mm = nearest_parts(TumorDistance(tumor), whole) if tumor else (None, ())
    return TractResult(name, whole=whole, bound=Bound(closest, "", 0, margin=whole.margin, parts_mm=parts_mm))


def unbounded_tract(name):
    return TractResult(name, bound=Bound(None, "the tract could not be followed", 0))


def true_distances(tracts, points):
    """Each point's distance to the triangles of the nearest margin, and 0 inside one."""
    least = np.full(len(points), np.inf)
    for tract in tracts:
        function, values = vtkImplicitPolyDataDistance(), vtkDoubleArray()
        function.SetInput(surface_to_polydata(tract.bound.margin.surface))
        function.FunctionValue(numpy_to_vtk(np.ascontiguousarray(points, float)), values)
        least = np.minimum(least, vtk_to_numpy(values))
    return least.clip(0)

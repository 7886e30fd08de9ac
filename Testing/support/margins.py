"""Tracts whose outer margins are known tubes, and VTK's own distances to them."""

from dataclasses import replace

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkDoubleArray
from vtkmodules.vtkFiltersCore import vtkImplicitPolyDataDistance

from dti_uncertainty.measure.boundaries import boundary_from_occupancy
from dti_uncertainty.measure.clearances import with_resection
from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.polydata import surface_to_polydata
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.measure.whole import nearest_parts
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.course import beyond_tube
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Mask, Sphere, Tract
from dti_uncertainty.model.plans.results import Bound, Plan, TractResult
from dti_uncertainty.model.plans.whole import Part, WholeTract
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.model.tracts.named import NamedTract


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


def bounded_plan(unbounded=False):
    """A ball of radius 10 mm at the origin, and upright named tracts 30, 4 and 12 mm from it.

    With ``unbounded``, a fourth has no bound. The tumor is a mask with room to be painted.
    """
    grid = Grid.covering((-12, -12, -12), (12, 12, 12))
    tumor = tumor_from_region(Mask(Volume(Sphere((0, 0, 0), 10).contains(grid.centres()), grid), "Ball"))
    places = {"arcuate-left": (-43, 0), "corticospinal-right": (17, 0), "ifof-right": (0, 25)}
    tracts = {
        key: tube_tract(
            NamedTract(key).name, 3, tumor, low=[(*xy, -25), (*xy, -12)], high=[(*xy, -12), (*xy, 25)]
        )
        for key, xy in places.items()
    }
    if unbounded:
        tracts["slf-left"] = unbounded_tract(NamedTract("slf-left").name)
    named = (
        replace(one, definition=Tract(one.name, Sphere((0, 0, 0), 1), id=key)) for key, one in tracts.items()
    )
    return with_resection(Plan(Settings(), tumor, tuple(named)))

"""Fibers and surfaces as they are drawn. No figure is measured on these."""

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkPolyDataNormals, vtkTubeFilter

from ..measure.isosurface import iso_surface
from ..measure.polydata import bundle_to_polydata, surface_to_polydata
from ..measure.samples import fiber_steps, step_samples
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Surface
from ..model.plans.results import lowest_value_at

DIRECTION_ARRAY = "Direction"
MOST_FIBERS_SHOWN = 5000


def direction_colours(bundle: Bundle) -> np.ndarray:
    """(n, 3) uint8, one per point: red left-right, green front-back, blue up-down."""
    axes, ends = np.ascontiguousarray(bundle.points.T), bundle.offsets[1:] - 1
    ahead = np.diff(axes, append=axes[:, -1:])
    ahead[:, ends] = 0
    tangents = np.abs(ahead + np.roll(ahead, 1, axis=1))
    lengths = np.sqrt(np.einsum("an,an->n", tangents, tangents))
    units = np.divide(tangents, lengths, out=np.full_like(tangents, 3**-0.5), where=lengths > 0)
    return np.ascontiguousarray(np.rint(255 * units).astype(np.uint8).T)


def fiber_polydata(bundle: Bundle, most: int = MOST_FIBERS_SHOWN) -> vtkPolyData:
    """At most ``most`` fibers, with their point data and their colours in ``DIRECTION_ARRAY``."""
    shown = bundle.thinned(most)
    point_data = {**shown.point_data, DIRECTION_ARRAY: direction_colours(shown)}
    return bundle_to_polydata(Bundle(shown.points, shown.offsets, point_data))


def tube_polydata(bundle: Bundle, radius_mm: float = 0.3, most: int = 300) -> vtkPolyData:
    """At most ``most`` fibers as tubes."""
    shown = bundle.thinned(most)
    tubes = vtkTubeFilter()
    tubes.SetInputData(bundle_to_polydata(Bundle(shown.points, shown.offsets)))
    tubes.SetRadius(radius_mm)
    tubes.SetNumberOfSides(6)
    tubes.Update()
    return tubes.GetOutput()


def fixed_margin_surface(bundle: Bundle, margin_mm: float) -> Surface:
    """The surface that lies ``margin_mm`` (1 or more) from the fibers, to within a 1 mm voxel."""
    points, _ = step_samples(*fiber_steps(bundle))
    grid = Grid.covering(points.min(axis=0) - margin_mm - 2, points.max(axis=0) + margin_mm + 2)
    empty = np.ones(grid.shape, bool)
    empty[*np.rint(grid.to_index(points)).astype(int).T] = False
    gaps = gaussian_filter(distance_transform_edt(empty).astype(np.float32), 0.6)
    return iso_surface(Volume(np.maximum(2 * margin_mm - gaps, 0), grid), margin_mm)


def voxel_hull(reproducibility_map: Volume, level: float) -> Surface:
    """A surface around exactly the voxels that reach ``level``; empty if there are none.

    Their staircase is softened by filling its hollows, never by cutting its corners.
    """
    reached = Volume(reproducibility_map.data >= lowest_value_at(level), reproducibility_map.grid).cropped(2)
    fill = np.minimum(gaussian_filter(reached.data.astype(np.float32), 0.7), 0.45)
    return iso_surface(Volume(np.maximum(reached.data, fill), reached.grid), 0.5)


def shaded_polydata(surface: Surface, point_data: dict[str, np.ndarray] | None = None) -> vtkPolyData:
    """The surface, unmoved, with normals for smooth shading."""
    normals = vtkPolyDataNormals()
    normals.SetInputData(surface_to_polydata(surface, point_data))
    normals.SplittingOff()
    normals.ConsistencyOff()
    normals.Update()
    return normals.GetOutput()

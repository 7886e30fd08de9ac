"""Varied ODFs, and the error of their adaptive and uniform meshes."""

import numpy as np
from scipy.spatial import ConvexHull
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkDoubleArray
from vtkmodules.vtkFiltersCore import vtkImplicitPolyDataDistance

from dti_uncertainty.core.diffusion.harmonics import basis
from dti_uncertainty.core.glyphs.meshes import unit
from dti_uncertainty.core.glyphs.odfs import odf_meshes
from dti_uncertainty.measure.polydata import surface_to_polydata
from dti_uncertainty.model.geometry.surface import Surface

ORDER = 8


def even_sphere(count):
    """A Fibonacci lattice, which is as even as a mesh of any given size can easily be."""
    heights, turns = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - np.sqrt(5))
    widths = np.sqrt(1 - heights**2)
    points = np.c_[widths * np.cos(turns), widths * np.sin(turns), heights]
    return Surface(points, ConvexHull(points).simplices)


def lobes(axes, weights, sharpness):
    directions = even_sphere(300).vertices
    values = np.exp(sharpness * ((directions @ unit(np.array(axes, float)).T) ** 2 - 1)) @ weights
    return np.linalg.lstsq(basis(ORDER, directions), values, rcond=None)[0]


def random_odf(seed):
    """One to three lobes. Broad ones are drawn from their minimum, as Q-ball's are."""
    random = np.random.default_rng(seed)
    count, sharpness = 1 + seed % 3, np.exp(random.uniform(np.log(2), np.log(30)))
    return lobes(random.normal(size=(count, 3)), random.uniform(0.4, 1, count), sharpness), sharpness < 10


def error_ratio(coefficients, from_minimum, triangles, probes):
    """Adaptive over uniform, of the root mean square distance from the true surface to the mesh."""
    values = basis(ORDER, probes.vertices) @ coefficients
    low = values.min() * from_minimum

    def on_odf(sphere):
        radii = (basis(ORDER, sphere.vertices) @ coefficients - low) / (values.max() - low)
        return Surface(np.maximum(radii, 0.02)[:, None] * sphere.vertices, sphere.triangles)

    found, truth = odf_meshes(coefficients[None], ORDER, from_minimum, triangles), on_odf(probes)
    adaptive, uniform = Surface(found.vertices, found.triangles), on_odf(even_sphere(len(found.vertices)))
    assert len(adaptive.triangles) == len(uniform.triangles)
    return _error(adaptive, truth) / _error(uniform, truth)


def _error(mesh, truth):
    distance, gaps = vtkImplicitPolyDataDistance(), vtkDoubleArray()
    distance.SetInput(surface_to_polydata(mesh))
    distance.FunctionValue(numpy_to_vtk(truth.vertices), gaps)
    return np.sqrt(np.average(vtk_to_numpy(gaps) ** 2, weights=truth.vertex_areas()))

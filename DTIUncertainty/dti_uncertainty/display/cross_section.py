"""A bundle's cross-section as it is drawn: the plane's rim, and the fibers' values shaded across it."""

import numpy as np
from scipy.spatial import Delaunay, QhullError
from vtkmodules.vtkCommonDataModel import vtkPolyData

from ..measure.polydata import bundle_to_polydata, surface_to_polydata
from ..model.geometry.bundle import Bundle
from ..model.geometry.surface import Surface


def section_polydata(
    points: np.ndarray, values: np.ndarray, centre: np.ndarray, normal: np.ndarray, array_name: str
) -> vtkPolyData:
    """The Delaunay triangles of (n, 3) points, laid flat in the plane, with one value at each corner.

    Points without a value are left out. Fewer than three, or points on one line, give no triangle.
    """
    known, axes = np.isfinite(values) & np.isfinite(points).all(axis=1), _axes(normal)
    flat = (points[known] - centre) @ axes.T
    try:
        triangles = Delaunay(flat).simplices if len(flat) >= 3 else np.empty((0, 3), int)
    except QhullError:
        triangles = np.empty((0, 3), int)
    return surface_to_polydata(Surface(centre + flat @ axes, triangles), {array_name: values[known]})


def rim_polydata(centre: np.ndarray, normal: np.ndarray, radius_mm: float) -> vtkPolyData:
    """Return a circle about ``centre``, in the plane of this normal."""
    angles = np.linspace(0, 2 * np.pi, 65)
    circle = centre + radius_mm * np.column_stack([np.cos(angles), np.sin(angles)]) @ _axes(normal)
    return bundle_to_polydata(Bundle.from_fibers([circle]))


def _axes(normal: np.ndarray) -> np.ndarray:
    """(2, 3) unit vectors that span the plane."""
    return np.asarray(np.linalg.svd(normal[None])[2][1:])

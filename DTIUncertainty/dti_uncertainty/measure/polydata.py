"""Bundles and surfaces as VTK geometry, and back. Coordinates are copied as they are."""

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import VTK_TYPE_INT64, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkFieldData, vtkPolyData

from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.surface import Surface


def bundle_to_polydata(bundle: Bundle) -> vtkPolyData:
    """One polyline per fiber, with the bundle's point data."""
    polydata = _with_points(bundle.points, bundle.point_data)
    polydata.SetLines(_cells(bundle.offsets, np.arange(len(bundle.points))))
    return polydata


def bundle_from_polydata(polydata: vtkPolyData) -> Bundle:
    """Return the polylines as fibers, with their named arrays. A value per line is repeated along it."""
    offsets, rows = _cell_arrays(polydata.GetLines())
    points = _points(polydata, rows)
    lines = polydata.GetNumberOfVerts() + np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    point_data = _values(polydata.GetCellData(), polydata.GetNumberOfCells(), lines)
    point_data |= _values(polydata.GetPointData(), len(points), rows)
    return Bundle(points[rows], np.unique(offsets), point_data)


def _values(source: vtkFieldData, count: int, rows: np.ndarray) -> dict[str, np.ndarray]:
    arrays = [source.GetArray(n) for n in range(source.GetNumberOfArrays())]
    return {
        array.GetName(): vtk_to_numpy(array)[rows]
        for array in arrays
        if array is not None and array.GetName() and array.GetNumberOfTuples() == count
    }


def surface_to_polydata(surface: Surface, point_data: dict[str, np.ndarray] | None = None) -> vtkPolyData:
    """The triangles, with named arrays that have one row per vertex."""
    polydata = _with_points(surface.vertices, point_data or {})
    polydata.SetPolys(_cells(np.arange(len(surface.triangles) + 1) * 3, surface.triangles.ravel()))
    return polydata


def surface_from_polydata(polydata: vtkPolyData) -> Surface:
    """The polygons and strips as triangles. Vertices keep their order."""
    polygons = polydata.GetPolys()
    if polydata.GetNumberOfStrips() or (polygons.GetNumberOfCells() and polygons.IsHomogeneous() != 3):
        from vtkmodules.vtkFiltersCore import vtkTriangleFilter

        triangulate = vtkTriangleFilter()
        triangulate.SetInputData(polydata)
        triangulate.Update()
        polygons = triangulate.GetOutput().GetPolys()
    _, rows = _cell_arrays(polygons)
    return Surface(_points(polydata, rows).astype(np.float64), rows.reshape(-1, 3))


def _with_points(points: np.ndarray, point_data: dict[str, np.ndarray]) -> vtkPolyData:
    polydata, vtk_points = vtkPolyData(), vtkPoints()
    vtk_points.SetData(numpy_to_vtk(np.ascontiguousarray(points), deep=True))
    polydata.SetPoints(vtk_points)
    for name, values in point_data.items():
        if len(values) != len(points):
            raise InputError(f"The array '{name}' has {len(values)} rows for {len(points)} points.")
        rows = values.reshape(len(values), int(np.prod(values.shape[1:])))
        array = numpy_to_vtk(np.ascontiguousarray(rows, np.uint8 if rows.dtype == bool else None), deep=True)
        array.SetName(name)
        polydata.GetPointData().AddArray(array)
    return polydata


def _cells(offsets: np.ndarray, rows: np.ndarray) -> vtkCellArray:
    cells = vtkCellArray()
    cells.SetData(*(numpy_to_vtk(a, deep=True, array_type=VTK_TYPE_INT64) for a in (offsets, rows)))
    return cells


def _cell_arrays(cells: vtkCellArray) -> tuple[np.ndarray, np.ndarray]:
    if not cells.GetNumberOfCells():
        return np.zeros(1, np.int64), np.zeros(0, np.int64)
    offsets, rows = vtk_to_numpy(cells.GetOffsetsArray()), vtk_to_numpy(cells.GetConnectivityArray())
    return offsets.astype(np.int64), rows.astype(np.int64)


def _points(polydata: vtkPolyData, rows: np.ndarray) -> np.ndarray:
    """All points, after checking that ``rows`` index into them."""
    count = polydata.GetNumberOfPoints()
    if len(rows) and (rows.min() < 0 or rows.max() >= count):
        raise InputError("The geometry refers to points that it does not have.")
    return vtk_to_numpy(polydata.GetPoints().GetData()) if count else np.empty((0, 3), np.float32)

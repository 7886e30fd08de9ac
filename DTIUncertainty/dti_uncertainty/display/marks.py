"""The arrow between tumor and tract, and the border of the risk area."""

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkContourFilter
from vtkmodules.vtkFiltersSources import vtkConeSource

from ..model.plans.results import ClosestPair


def arrow_head(pair: ClosestPair) -> vtkPolyData:
    """A cone whose tip is the pair's point on the tract. The pair must not be in contact."""
    direction = (pair.tract_point - pair.tumor_point) / pair.distance_mm
    length = float(np.minimum(0.45 * pair.distance_mm, 4.0))
    cone = vtkConeSource()
    cone.SetResolution(24)
    cone.SetHeight(length)
    cone.SetRadius(0.4 * length)
    cone.SetDirection(*direction)
    cone.SetCenter(*(pair.tract_point - direction * length / 2))
    cone.Update()
    return cone.GetOutput()


def contour_line(surface: vtkPolyData, array: str, value: float) -> vtkPolyData:
    """The lines along which a point array of the surface has a value."""
    contour = vtkContourFilter()
    contour.SetInputData(surface)
    contour.SetInputArrayToProcess(0, 0, 0, surface.FIELD_ASSOCIATION_POINTS, array)
    contour.SetValue(0, value)
    contour.ComputeScalarsOff()
    contour.Update()
    return contour.GetOutput()

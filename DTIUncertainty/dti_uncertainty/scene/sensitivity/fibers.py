"""The fibers of the chosen thresholds in the views."""

from collections.abc import Sequence

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkPolyData
from vtkmodules.vtkFiltersCore import vtkTubeFilter

from ...display.fiber_shapes import MOST_TUBES
from ...display.threshold_colours import ThresholdColours
from ...measure.polydata import bundle_to_polydata
from ...measure.thresholds import points_at
from ...model.analysis.sensitivity import ThresholdFibers
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import transform_points
from ..mrml.inputs import world_matrix
from ..mrml.models import show_model
from ..mrml.owned import Node, OwnedNodes, owned_node
from ..mrml.remarks import STALE_TRACKING, mark_stale

COLOUR_ARRAY, RADIUS_ARRAY = "Threshold colour", "Radius"
LINES, TUBES = "thresholds.fibers", "thresholds.tubes"
_NAMES = {LINES: "Threshold fibers", TUBES: "Threshold tubes"}
_RADII_MM = 0.1, 0.7
_REACH_MM = 3.0


class FiberView:
    """The model of ``LINES`` holds every fiber, since other modules may measure on it. Tubes are a sample."""

    def __init__(self, owner: Node, tracked: ThresholdFibers) -> None:
        self._owner, self.tracked = owner, tracked
        self.thresholds = {"anisotropy": tracked.anisotropies, "angle": tracked.angles}
        self._drawn_rows = np.empty(0, np.int64)

    def draw(self, pick: tuple[float, float], colours: ThresholdColours, radius_axis: str) -> None:
        """Draw the fibers of a pick, as tubes if ``radius_axis`` names a threshold. Then ``mark_fibers``."""
        rows, offsets = points_at(self.tracked, *pick)
        values = {axis: each.take(rows) for axis, each in self.thresholds.items()}
        points, data = self.tracked.fibers.points.take(rows, axis=0), colours.of(*values.values())
        nodes = OwnedNodes(self._owner.GetScene(), self._owner)
        lines = _show(nodes, LINES, bundle_to_polydata(Bundle(points, offsets, {COLOUR_ARRAY: data})))
        lines.GetDisplayNode().SetVisibility3D(radius_axis not in values)
        if radius_axis in values:
            # Chosen among all seeds, so that the same fibers stay tubes while a threshold moves.
            seeds = np.searchsorted(self.tracked.fibers.offsets, rows[offsets[:-1]], side="right")
            chosen = np.sort(np.argsort(seeds * 0.6180339887 % 1)[:MOST_TUBES])
            radii = np.interp(colours.share(radius_axis, values[radius_axis]), (0, 1), _RADII_MM)
            few = Bundle(points, offsets, {COLOUR_ARRAY: data, RADIUS_ARRAY: radii, "row": rows}).subset(
                chosen
            )
            rows = few.point_data.pop("row")
            _show(nodes, TUBES, _tubes(few)).SetAndObserveTransformNodeID(lines.GetTransformNodeID())
        nodes.remove_unwanted()
        self._drawn_rows = rows

    def row_near(self, position: Sequence[float]) -> int | None:
        """The drawn point nearest to a world RAS position, if one is within reach."""
        model = owned_node(self._owner, LINES)
        if model is None or not len(self._drawn_rows):
            return None
        points = transform_points(world_matrix(model), self.tracked.fibers.points[self._drawn_rows])
        gaps = np.linalg.norm(points - position, axis=1)
        return int(self._drawn_rows[gaps.argmin()]) if gaps.min() <= _REACH_MM else None


def mark_fibers(owner: Node, stale: bool) -> None:
    """Stale fibers are plain grey, and their names say so."""
    for model in filter(None, (owned_node(owner, role) for role in _NAMES)):
        mark_stale([model], STALE_TRACKING if stale else None)
        model.GetDisplayNode().SetScalarVisibility(not stale)


def reveal_fibers(owner: Node, shown: bool) -> None:
    """Show or hide the fibers of the chosen thresholds."""
    for model in filter(None, (owned_node(owner, role) for role in _NAMES)):
        model.GetDisplayNode().SetVisibility(shown)


def _show(nodes: OwnedNodes, role: str, polydata: vtkPolyData) -> Node:
    model, is_new = show_model(nodes, role, _NAMES[role], polydata)
    if is_new:
        display = model.GetDisplayNode()
        display.SetColor(0.5, 0.5, 0.5)
        display.SetActiveScalar(COLOUR_ARRAY, vtkDataObject.POINT)
        display.SetScalarRangeFlag(display.UseDirectMapping)
        display.SetLighting(role == TUBES)
        display.SetAmbient(0.25 * (role == TUBES))
    return model


def _tubes(fibers: Bundle) -> vtkPolyData:
    lines, tubes = bundle_to_polydata(fibers), vtkTubeFilter()
    if not len(fibers):
        return lines
    lines.GetPointData().SetActiveScalars(RADIUS_ARRAY)
    tubes.SetInputData(lines)
    tubes.SetVaryRadiusToVaryRadiusByAbsoluteScalar()
    tubes.SetNumberOfSides(6)
    tubes.Update()
    return tubes.GetOutput()

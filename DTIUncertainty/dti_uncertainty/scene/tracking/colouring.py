"""Colours a model of fibers by direction or by a measure."""

from vtkmodules.vtkCommonDataModel import vtkDataObject

from ...display.colours import measure_scale
from ...display.geometry import DIRECTION_ARRAY
from ...model.styles.fiber_style import MEASURE_TOPS
from ..models import colour_table, legend_of
from ..owned import Node, OwnedNodes, helper_owner


def colour_fibers(owner: Node, model: Node, colour: str) -> None:
    """``colour`` is one of a ``FiberStyle``. ``owner``, the page's state node, keeps the colour table."""
    display, scene = model.GetDisplayNode(), model.GetScene()
    display.SetActiveScalar(colour if colour in MEASURE_TOPS else DIRECTION_ARRAY, vtkDataObject.POINT)
    display.SetScalarVisibility(True)
    if colour in MEASURE_TOPS:
        nodes = OwnedNodes(scene, helper_owner(scene, owner, "fiber colours"))
        table = colour_table(nodes, "scale.colours", "Measure, dark to bright", measure_scale())
        display.SetAndObserveColorNodeID(table.GetID())
        display.SetScalarRangeFlag(display.UseManualScalarRange)
        display.SetScalarRange(0, MEASURE_TOPS[colour])
    else:
        display.SetAndObserveColorNodeID("")  # a table would be given an empty range
        display.SetScalarRangeFlag(display.UseDirectMapping)


def show_legend(nodes: OwnedNodes, model: Node, colour: str) -> None:
    """Only a measure has one."""
    if colour in MEASURE_TOPS:
        legend, is_ratio = legend_of(nodes, model), MEASURE_TOPS[colour] == 1
        legend.SetTitleText(colour.upper() + ("" if is_ratio else "\n(mm²/s)"))
        legend.SetLabelFormat("%4.2f" if is_ratio else "%6.4f")
        legend.SetVisibility(True)


def hide_legend(model: Node) -> None:
    """If it has one."""
    for display in map(model.GetNthDisplayNode, range(model.GetNumberOfDisplayNodes())):
        if display is not None and display.IsA("vtkMRMLColorLegendDisplayNode"):
            display.SetVisibility(False)

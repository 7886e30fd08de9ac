"""The comparison of deterministic tubes, a fixed margin and the uncertainty-driven margin."""

from ...display.colours import Colour
from ...display.geometry import fixed_margin_surface
from ...model.plans.results import Plan
from ..models import show_margin, show_tubes
from ..owned import Node, OwnedNodes, owned_node

_TUBE_COLOUR: Colour = (0.9, 0.15, 0.15)
_FIXED_COLOUR: Colour = (0.92, 0.92, 0.88)


def show_comparison(nodes: OwnedNodes, plan: Plan, margin_mm: float, unchanged: bool) -> None:
    """Add each tract's .tubes and .fixed-margin; those that exist are kept if ``unchanged``."""
    for number, tract in enumerate(plan.tracts):
        tubes, fixed = f"tract{number}.tubes", f"tract{number}.fixed-margin"
        if tract.fibers and not (unchanged and nodes.keep(tubes) and nodes.keep(fixed)):
            show_tubes(nodes, tubes, f"{tract.name} deterministic tubes", tract.fibers, _TUBE_COLOUR)
            surface = fixed_margin_surface(tract.fibers, margin_mm)
            show_margin(
                nodes, fixed, f"{tract.name} fixed margin of {margin_mm:g} mm", surface, _FIXED_COLOUR, 0.15
            )


def swap_lines_for_tubes(owner: Node, plan: Plan, comparing: bool) -> None:
    """Hide the fibers' lines during the comparison, and make sure that the margin is seen."""
    for number in range(len(plan.tracts)):
        if fibers := owned_node(owner, f"tract{number}.fibers"):
            is_bundle = fibers.IsA("vtkMRMLFiberBundleNode")
            (fibers.GetLineDisplayNode() if is_bundle else fibers.GetDisplayNode()).SetVisibility(
                not comparing
            )
        if comparing and (margin := owned_node(owner, f"tract{number}.margin")):
            margin.SetDisplayVisibility(True)

"""A tract's boundary, its outer margin and the signs of edema, as MRML nodes."""

import numpy as np

from ..display.colours import BOUNDARY_COLOUR, OUTER_COLOUR, STOP_COLOUR
from ..model.geometry.bundle import Bundle
from ..model.plans.results import Bound, TractResult
from ..model.plans.wording import at_least
from .images import show_segment
from .models import show_fibers, show_margin, show_tubes
from .owned import OwnedNodes

BOUND_SCOPE = (
    "A lower bound holds for the tracked part of the tract. Branches through crossings, such as hand and "
    "face fibers, may be nearer."
)
_CROSS_MM = 0.7
_MOST_STOPS = 80


def show_borders(nodes: OwnedNodes, group: str, tract: TractResult, before: TractResult) -> None:
    """The roles .boundary, .outer-margin, .outer-margin-segment, .recovered and .stops."""
    role = f"{group}.boundary"
    if tract.boundary and not (tract.boundary is before.boundary and nodes.keep(role)):
        node = show_margin(nodes, role, f"{tract.name} boundary", tract.boundary.surface, BOUNDARY_COLOUR)
        node.SetDisplayVisibility(tract.definition is None)  # in a plan, the margins say more
    if tract.bound and tract.bound is before.bound:
        for part in ("outer-margin", "outer-margin-segment", "recovered", "stops"):
            nodes.keep(f"{group}.{part}")
    elif tract.bound:
        _show_bound(nodes, group, tract.name, tract.bound, alone=not tract.fibers)


def _show_bound(nodes: OwnedNodes, group: str, name: str, bound: Bound, alone: bool) -> None:
    if bound.margin and bound.closest:
        figure = at_least(bound.closest.distance_mm)
        label = f"{name} outer margin (tracked part only, phantom-calibrated, {figure})"
        model = show_margin(nodes, f"{group}.outer-margin", label, bound.margin.surface, OUTER_COLOUR, 0.15)
        model.SetDescription(BOUND_SCOPE)
        role, label = f"{group}.outer-margin-segment", f"{name} outer margin (segment)"
        show_segment(nodes, role, label, bound.margin.mask, OUTER_COLOUR).SetDisplayVisibility(False)
    if bound.stops is None:
        return
    if bound.fibers:
        show_fibers(nodes, f"{group}.recovered", f"{name} recovered through free water", bound.fibers, alone)
    if len(stops := bound.stops[:: 1 + len(bound.stops) // _MOST_STOPS]):
        arms = _CROSS_MM * np.stack([-np.eye(3), np.eye(3)], axis=1)
        crosses = Bundle.from_fibers((stops[:, None, None] + arms).reshape(-1, 2, 3))
        show_tubes(nodes, f"{group}.stops", f"{name} where fibers stop", crosses, STOP_COLOUR)

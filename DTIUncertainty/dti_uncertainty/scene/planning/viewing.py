"""Which of a plan's nodes are seen, and where the views look."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...display.colours import plan_colours
from ...model.plans.headline import Headline, headline_pair
from ...model.plans.results import Plan
from ...model.plans.slimming import is_slimmed
from ..mrml.owned import Node, OwnedNodes, owned_node
from ..mrml.views import aim_beside, jump_slices
from .nodes import head_middle, show_outer_margin, shown_pair
from .state import Case


def shown_names(lines: Sequence[Headline], case: Case) -> tuple[str, ...]:
    """The names of the tracts that the views show. Until the user chooses, they are all but the far ones."""
    if case.shown is not None:
        return case.shown
    return tuple(line.name for line in lines if not line.is_far or line is lines[0])


def selected_line(lines: Sequence[Headline], case: Case) -> Headline | None:
    """The headline of the selected tract, or else of the nearest."""
    return next((line for line in lines if line.name == case.selected), lines[0] if lines else None)


def apply_view(owner: Node, plan: Plan, lines: Sequence[Headline], case: Case) -> None:
    """Show or hide each tract's core and whole. Only the selected one has its hull and its ruler in 3D."""
    names, selected = shown_names(lines, case), selected_line(lines, case)
    for line in lines:
        tract, is_shown = plan.tracts[line.number], line.name in names
        core, whole = is_shown and case.show_core, is_shown and case.show_whole
        if whole and owned_node(owner, f"tract{line.number}.outer-margin") is None and is_slimmed(tract):
            nodes, group = OwnedNodes(owner.GetScene(), owner), f"tract{line.number}"
            show_outer_margin(nodes, group, tract, plan_colours(plan)[line.number])
            nodes.gather(group, tract.name)
        has_body = bool(line.id) and owned_node(owner, f"tract{line.number}.margin") is not None
        seen = {
            "fibers": core and not case.comparing and not has_body,
            **dict.fromkeys(("margin", "widened-margin"), core or (is_shown and case.comparing)),
            "margin-segment": core,
            **dict.fromkeys(("outer-margin", "widened-outer-margin"), whole),
            "whole": whole and (bool(line.id) or not tract.fibers),
            **dict.fromkeys(("tubes", "fixed-margin"), is_shown),
            **dict.fromkeys(("closest", "stops"), is_shown and line is selected),
        }
        for part, is_seen in seen.items():
            if (node := owned_node(owner, f"tract{line.number}.{part}")) is None:
                continue
            is_bundle = node.IsA("vtkMRMLFiberBundleNode")
            display = node.GetLineDisplayNode() if is_bundle else node.GetDisplayNode()
            display.SetVisibility(is_seen)
            if part.endswith("outer-margin"):
                display.SetVisibility3D(line is selected)


def look_at(scene: Any, plan: Plan, line: Headline) -> None:
    """Put the slices through the place where a tract is nearest to the tumor, and turn the cameras to it."""
    tract, centre = plan.tracts[line.number], plan.tumor.surface.vertices.mean(axis=0)
    if (pair := headline_pair(plan, tract) or shown_pair(tract, plan.settings.margin_level)) is None:
        jump_slices(scene, centre)
        return
    is_apart = pair.distance_mm > 0 or line.focus is None
    point = pair.tract_point if is_apart else np.array(line.focus)
    jump_slices(scene, point)
    focus = (pair.tumor_point + point) / 2 if is_apart else point
    aim_beside(scene, focus, point - centre, centre - head_middle(plan, centre))

"""A plan as MRML nodes, in any scene."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ...display.colours import BOUNDARY_COLOUR, OUTER_COLOUR, STOP_COLOUR, TUMOR_COLOUR, Colour, tract_colour
from ...display.geometry import fixed_margin_surface
from ...measure.isosurface import margin_at
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.plans.results import Bound, ClosestPair, Plan, TractResult
from ...model.plans.wording import at_least, level_text, map_kind, millimetres
from ...model.tracking.settings import Settings
from ..mrml.images import show_scan, show_segment, show_volume
from ..mrml.models import show_distance_surface, show_fibers, show_margin, show_pair, show_tubes
from ..mrml.owned import Node, OwnedNodes, nodes_of_class, owned_node, printable
from ..mrml.remarks import STALE, STALE_ATTRIBUTE
from ..mrml.views import aim_beside, set_layers
from .surgical_nodes import show_surgical

SCENE_FORMAT = 1
"""Version of the roles and arrays, kept in the owner's attribute 'DTIUncertainty.format'."""


BOUND_SCOPE = (
    "A lower bound holds for the tracked part of the tract. Branches through crossings, such as hand and "
    "face fibers, may be nearer."
)
_CROSS_MM = 0.7
_MOST_STOPS = 80

_TUBE_COLOUR: Colour = (0.9, 0.15, 0.15)
_FIXED_COLOUR: Colour = (0.92, 0.92, 0.88)


def show_plan(scene: Any, plan: Plan, owner: Node) -> None:
    """Make or update the plan's nodes, and remove those left over from the owner's previous plan.

    ``owned_node(owner, role)`` finds them. The roles are scan.baseline, .fa and .colour-fa; tumor.segment
    and .surface; and for each tract, tract0.fibers, .sample, .map, .margin, .margin-segment, .closest
    and .notes; with an allowance, .widened-margin and .widened-outer-margin, each with a -segment; and
    those of ``show_borders``.
    """
    owner.SetAttribute("DTIUncertainty.format", str(SCENE_FORMAT))
    nodes = OwnedNodes(scene, owner)
    if plan.scan:
        show_scan(nodes, plan.scan)
    show_segment(nodes, "tumor.segment", plan.tumor.name, tumor_voxels(plan), TUMOR_COLOUR)
    show_results(nodes, plan)
    show_surgical(nodes, plan)
    nodes.remove_unwanted()


def show_results(
    nodes: OwnedNodes, plan: Plan, shown: Plan | None = None, stale: Collection[int] = ()
) -> None:
    """The tumor's surface and the tracts. What ``plan`` shares with the plan already ``shown`` is kept.

    ``stale`` numbers the tracts whose nodes are marked as stale.
    """
    _show_tumor(nodes, plan)
    level = plan.settings.margin_level
    for number, tract in enumerate(plan.tracts):
        before = shown.tracts[number] if shown and number < len(shown.tracts) else TractResult("")
        group = f"tract{number}"
        _show_tracking(nodes, group, tract, before, plan.settings)
        same_level = shown is not None and shown.settings.margin_level == level
        same_map = tract.reproducibility_map is before.reproducibility_map
        if not (
            same_level
            and same_map
            and nodes.keep(f"{group}.margin")
            and nodes.keep(f"{group}.margin-segment")
        ):
            _show_margin(nodes, number, tract, level)
        show_borders(nodes, group, tract, before)
        _show_widened(nodes, number, tract, before, level)
        _show_figures(nodes, group, tract, level, STALE * (number in stale))
        for node in nodes.of_group(group):
            node.SetAttribute(STALE_ATTRIBUTE, "1" if number in stale else None)


def tumor_voxels(plan: Plan) -> Volume:
    """The voxels of the plan's tumor, as its segment holds them."""
    return Volume(plan.tumor.occupancy.data >= 0.5, plan.tumor.occupancy.grid)


def shown_pair(tract: TractResult, margin_level: float) -> ClosestPair | None:
    """The fibers' closest pair or, without fibers, the map's at the margin level, or the boundary's."""
    return tract.closest or (tract.graph.at(margin_level) if tract.graph else tract.boundary_closest)


def _show_tumor(nodes: OwnedNodes, plan: Plan) -> None:
    tumor = plan.tumor
    distances = {
        f"Distance to tract {number} (mm)": tract.surface_distances_mm
        for number, tract in enumerate(plan.tracts, 1)
        if tract.surface_distances_mm is not None
    }
    far_mm = 4.0 * max(np.ceil(plan.settings.risk_distance / 2), 1)  # the risk distance is mid-scale
    show_distance_surface(nodes, "tumor.surface", f"{tumor.name} surface", tumor.surface, distances, far_mm)
    nodes.gather("tumor", tumor.name)


def _show_tracking(
    nodes: OwnedNodes, group: str, tract: TractResult, before: TractResult, settings: Settings
) -> None:
    name, volume = tract.name, tract.reproducibility_map
    if tract.fibers and not (tract.fibers is before.fibers and nodes.keep(f"{group}.fibers")):
        show_fibers(nodes, f"{group}.fibers", f"{name} fibers", tract.fibers, visible=True)
    if tract.sample and not (tract.sample is before.sample and nodes.keep(f"{group}.sample")):
        kind = "bootstrap" if settings.method.endswith("bootstrap") else "probabilistic"
        show_fibers(nodes, f"{group}.sample", f"{name} {kind} sample", tract.sample, visible=False)
    if volume and not (volume is before.reproducibility_map and nodes.keep(f"{group}.map")):
        kind = "fiber-centric map" if map_kind(settings) == "fiber-centric" else "reproducibility"
        show_volume(nodes, f"{group}.map", f"{name} {kind}", volume, 1.0)


def _show_margin(nodes: OwnedNodes, number: int, tract: TractResult, level: float) -> None:
    volume = tract.reproducibility_map
    if volume is None or not (margin := margin_at(volume, level)):
        return
    role, name = f"tract{number}.margin", f"{tract.name} margin at {level_text(level)}"
    show_margin(nodes, role, name, margin.surface, tract_colour(number))
    voxels = margin.mask.cropped(1)
    display = show_segment(
        nodes, f"{role}-segment", f"{name} (segment)", voxels, tract_colour(number)
    ).GetDisplayNode()
    display.SetVisibility2DOutline(False)  # the surface draws the outline
    display.SetOpacity2DFill(0.15)


def _show_widened(
    nodes: OwnedNodes, number: int, tract: TractResult, before: TractResult, level: float
) -> None:
    kinds = {
        "margin": (f"margin at {level_text(level)}", tract_colour(number)),
        "outer_margin": ("outer margin", OUTER_COLOUR),
    }
    for key, widened in tract.widened.items():
        role, (kind, colour) = f"tract{number}.widened-{key.replace('_', '-')}", kinds[key]
        if widened is before.widened.get(key) and nodes.keep(role) and nodes.keep(f"{role}-segment"):
            continue
        name = f"{tract.name} {kind} + {tract.allowance_mm:g} mm allowance"
        show_margin(nodes, role, name, widened.surface, colour, 0.08)
        segment = show_segment(nodes, f"{role}-segment", f"{name} (segment)", widened.mask, colour)
        segment.SetDisplayVisibility(False)


def _show_figures(nodes: OwnedNodes, group: str, tract: TractResult, level: float, ending: str) -> None:
    name = tract.name
    if pair := shown_pair(tract, level):
        figure = millimetres(pair.distance_mm) if pair.distance_mm else "contact"
        source = "fibers" if tract.closest else f"map at {level_text(level)}" if tract.graph else "boundary"
        show_pair(nodes, f"{group}.closest", f"{name}: {figure} ({source}){ending}", pair)
    notes = [warning.message for warning in tract.warnings]
    if tract.status != "ok":
        notes.insert(0, "This tract was not reconstructed, which does not show that it is absent.")
    if tract.distance_mm.lower_bound is not None:
        notes.append(BOUND_SCOPE)
    if notes:
        node, _ = nodes.node(f"{group}.notes", "vtkMRMLTextNode", f"{name} warnings")
        node.SetText("\n".join(map(printable, notes)))
    nodes.gather(group, (name if tract.status == "ok" else f"{name} (not reconstructed)") + ending)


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


def aim_views(scene: Any, plan: Plan, owner: Node, anatomy: Node | None = None) -> None:
    """After ``show_plan``: show its images through the nearest tract's closest point, or else the tumor."""
    pairs = [shown_pair(tract, plan.settings.margin_level) for tract in plan.tracts]
    centre = plan.tumor.surface.vertices.mean(axis=0)
    pair = min(filter(None, pairs), key=lambda p: p.distance_mm, default=ClosestPair(0.0, centre, centre))
    focus = (pair.tumor_point + pair.tract_point) / 2
    for number, other in enumerate(pairs):  # the labels of several rulers would cover each other
        if ruler := owned_node(owner, f"tract{number}.closest"):
            ruler.SetDisplayVisibility(other is pair)
    roles = ["scan.baseline", *(f"tract{n}.map" for n in range(len(plan.tracts)))]
    background = next(filter(None, (owned_node(owner, role) for role in roles)), None)
    set_layers(scene, anatomy or background, owned_node(owner, "scan.colour-fa"), 0.35 if anatomy else 0.65)
    middle = np.mean(plan.scan.fa.grid.bounds(), axis=0) if plan.scan else focus
    for view in nodes_of_class(scene, "vtkMRMLSliceNode"):
        view.JumpSliceByCentering(*middle)
        view.JumpSliceByOffsetting(*pair.tumor_point)
    aim_beside(scene, focus, pair.tract_point - centre, is_right=centre[0] >= middle[0])

"""A plan as MRML nodes, in any scene."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ...display.colours import BOUNDARY_COLOUR, STOP_COLOUR, TUMOR_COLOUR, Colour, plan_colours
from ...display.geometry import fixed_margin_surface
from ...measure.isosurface import margin_at
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.plans.headline import Headline, headline, headlines
from ...model.plans.results import Bound, ClosestPair, Plan, TractResult
from ...model.plans.slimming import is_slimmed
from ...model.plans.whole import WholeTract
from ...model.plans.wording import level_text, map_kind, millimetres
from ...model.tracking.settings import Settings
from ..mrml.images import show_scan, show_segment, show_volume
from ..mrml.models import (
    colour_plainly,
    legend_of,
    show_distance_surface,
    show_fibers,
    show_margin,
    show_pair,
    show_tubes,
)
from ..mrml.owned import Node, OwnedNodes, nodes_of_class, owned_node, printable
from ..mrml.remarks import STALE, STALE_ATTRIBUTE, stale_name
from ..mrml.views import aim_beside, set_layers
from .surgical_nodes import PROVISIONAL, show_resection, show_trajectories

SCENE_FORMAT = 1
"""Version of the roles and arrays, kept in the owner's attribute 'DTIUncertainty.format'."""


BOUND_SCOPE = (
    "A lower bound holds for the tracked part of the tract. Branches through crossings, such as hand and "
    "face fibers, may be nearer."
)
_CROSS_MM = 0.7
_MOST_STOPS, _MOST_WHOLE_FIBERS = 80, 300

_TUBE_COLOUR: Colour = (0.9, 0.15, 0.15)
_FIXED_COLOUR: Colour = (0.92, 0.92, 0.88)


def show_plan(scene: Any, plan: Plan, owner: Node, lines: bool = True) -> None:
    """Make or update the plan's nodes, and remove those left over from the owner's previous plan.

    ``owned_node(owner, role)`` finds them. The roles are scan.baseline, .fa and .colour-fa; tumor.segment
    and .surface; and for each tract, tract0.fibers, .sample, .map, .margin, .margin-segment, .closest
    and .notes; with an allowance, .widened-margin and .widened-outer-margin, each with a -segment; and
    those of ``show_borders`` and ``surgical_nodes``. Without ``lines``, trajectories get no markup.
    """
    owner.SetAttribute("DTIUncertainty.format", str(SCENE_FORMAT))
    nodes = OwnedNodes(scene, owner)
    if plan.scan:
        show_scan(nodes, plan.scan)
    show_segment(nodes, "tumor.segment", plan.tumor.name, tumor_voxels(plan), TUMOR_COLOUR)
    show_tumor(nodes, plan)
    show_results(nodes, plan)
    show_resection(nodes, plan)
    show_trajectories(nodes, plan, lines)
    nodes.remove_unwanted()


def show_results(
    nodes: OwnedNodes, plan: Plan, shown: Plan | None = None, stale: Collection[int] = ()
) -> None:
    """The tracts. What ``plan`` shares with the plan already ``shown`` is kept.

    ``stale`` numbers the tracts whose nodes are marked as stale.
    """
    level, colours = plan.settings.margin_level, plan_colours(plan)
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
            _show_margin(nodes, number, tract, level, colours[number])
        show_borders(nodes, group, tract, before, colours[number])
        _show_widened(nodes, number, tract, before, level, colours[number])
        _show_figures(nodes, tract, headline(plan, number), level, STALE * (number in stale))
        for node in nodes.of_group(group):
            node.SetAttribute(STALE_ATTRIBUTE, "1" if number in stale else None)


def mark_rulers_stale(nodes: OwnedNodes, plan: Plan) -> None:
    """Of the tracts' nodes, only the rulers depend on the tumor's outline."""
    for number in range(len(plan.tracts)):
        if ruler := nodes.existing(f"tract{number}.closest"):
            ruler.SetName(stale_name(ruler.GetName(), True))


def head_middle(plan: Plan, otherwise: np.ndarray) -> np.ndarray:
    """The middle of the plan's scan, if it has one."""
    return np.mean(plan.scan.fa.grid.bounds(), axis=0) if plan.scan else otherwise


def tumor_voxels(plan: Plan) -> Volume:
    """The voxels of the plan's tumor, as its segment holds them."""
    return Volume(plan.tumor.occupancy.data >= 0.5, plan.tumor.occupancy.grid)


def shown_pair(tract: TractResult, margin_level: float) -> ClosestPair | None:
    """The fibers' closest pair or, without fibers, the map's at the margin level, or the boundary's."""
    return tract.closest or (tract.graph.at(margin_level) if tract.graph else tract.boundary_closest)


def show_tumor(nodes: OwnedNodes, plan: Plan, is_edited: bool = False, is_stale: bool = False) -> None:
    """The tumor's surface, coloured by the bound or, if no tract has one, by the distance to the cores.

    The legend says which. The surface is plain if it is stale, or if a planned tract's distance is unknown.
    """
    tumor, resection = plan.tumor, plan.resection
    seeks_bounds = any(tract.bound for tract in plan.tracts)  # which a plan of imported tracts does not
    title = "To the core" if seeks_bounds else "Distance"
    distances: dict[str, Any] = {
        f"Distance to tract {number} (mm)": tract.surface_distances_mm
        for number, tract in enumerate(plan.tracts, 1)
        if seeks_bounds or tract.surface_distances_mm is not None
    }
    if resection and any(bound.lower_bound is not None for bound in resection.bounds):
        bounded = None if resection.unbounded else _on_surface(resection.known(), tumor.surface.vertices)
        distances, title = {"Lower bound (mm)": bounded}, "Provisional\nbound" if is_edited else "Lower bound"
    if is_stale or any(values is None for values in distances.values()):
        distances = {}
    far_mm = 4.0 * max(np.ceil(plan.settings.risk_distance / 2), 1)  # the risk distance is mid-scale
    name = f"{tumor.name} surface{PROVISIONAL * is_edited}"
    model = show_distance_surface(nodes, "tumor.surface", name, tumor.surface, distances, far_mm)
    legend_of(nodes, model).SetTitleText(f"{title}\n(mm)")
    nodes.gather("tumor", tumor.name)


def _on_surface(distances: Volume, vertices: np.ndarray) -> np.ndarray:
    """The least distance of the voxels around each vertex, less the half voxel by which they lie inside."""
    padded = np.pad(distances.data, 1, constant_values=np.nan)
    first = np.floor(distances.grid.to_index(vertices)).astype(int).clip(-1, np.array(padded.shape) - 3) + 1
    least = np.fmin.reduce([padded[*(first + corner).T] for corner in np.ndindex(2, 2, 2)])
    return np.asarray(np.nan_to_num(least - distances.grid.spacing.max() / 2).clip(0))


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


def _show_margin(nodes: OwnedNodes, number: int, tract: TractResult, level: float, colour: Colour) -> None:
    volume = tract.reproducibility_map
    if volume is None or not (margin := margin_at(volume, level)):
        return
    role, name = f"tract{number}.margin", f"{tract.name} margin at {level_text(level)}"
    is_named = bool(
        tract.definition and tract.definition.id
    )  # then it is solid, amid the whole tract's fibers
    model = show_margin(nodes, role, name, margin.surface, colour, 1.0 if is_named else 0.35)
    model.GetDisplayNode().SetSliceIntersectionThickness(1)
    voxels = margin.mask.cropped(1)
    display = show_segment(nodes, f"{role}-segment", f"{name} (segment)", voxels, colour).GetDisplayNode()
    display.SetVisibility2DOutline(False)  # the surface draws the outline
    display.SetOpacity2DFill(0.45)


def _show_widened(
    nodes: OwnedNodes, number: int, tract: TractResult, before: TractResult, level: float, colour: Colour
) -> None:
    kinds = {"margin": f"margin at {level_text(level)}", "outer_margin": "outer margin"}
    for key, widened in tract.widened.items():
        role, kind = f"tract{number}.widened-{key.replace('_', '-')}", kinds[key]
        if widened is before.widened.get(key) and nodes.keep(role) and nodes.keep(f"{role}-segment"):
            continue
        name = f"{tract.name} {kind} + {tract.allowance_mm:g} mm allowance"
        show_margin(nodes, role, name, widened.surface, colour, 0.08)
        segment = show_segment(nodes, f"{role}-segment", f"{name} (segment)", widened.mask, colour)
        segment.SetDisplayVisibility(False)


def _show_figures(nodes: OwnedNodes, tract: TractResult, line: Headline, level: float, ending: str) -> None:
    name, group = tract.name, f"tract{line.number}"
    if tract.bound and tract.bound.closest:
        show_pair(nodes, f"{group}.closest", f"{name}: {line.figure}{ending}", tract.bound.closest)
    elif pair := shown_pair(tract, level):
        figure = millimetres(pair.distance_mm) if pair.distance_mm else "contact"
        source = "fibers" if tract.closest else f"map at {level_text(level)}" if tract.graph else "boundary"
        lead = "no bound; core " * bool(tract.bound or tract.whole)
        show_pair(nodes, f"{group}.closest", f"{name}: {lead}{figure} ({source}){ending}", pair)
    notes = [warning.message for warning in tract.warnings]
    if tract.status != "ok":
        notes.insert(0, "This tract was not reconstructed, which does not show that it is absent.")
    if tract.distance_mm.lower_bound is not None and not tract.whole:
        notes.append(BOUND_SCOPE)
    if notes:
        node, _ = nodes.node(f"{group}.notes", "vtkMRMLTextNode", f"{name} warnings")
        node.SetText("\n".join(map(printable, notes)))
    nodes.gather(group, (name if tract.status == "ok" else f"{name} (not reconstructed)") + ending)


def show_borders(
    nodes: OwnedNodes, group: str, tract: TractResult, before: TractResult, colour: Colour
) -> None:
    """The roles .boundary, .whole, .whole-density, .outer-margin, .outer-margin-segment and .stops."""
    role = f"{group}.boundary"
    is_named = bool(tract.definition and tract.definition.id)
    if tract.boundary and not is_named and not (tract.boundary is before.boundary and nodes.keep(role)):
        node = show_margin(nodes, role, f"{tract.name} boundary", tract.boundary.surface, BOUNDARY_COLOUR)
        node.SetDisplayVisibility(tract.definition is None)  # in a plan, the margins say more
    if tract.whole and tract.whole is before.whole:
        nodes.keep(f"{group}.whole")
        nodes.keep(f"{group}.whole-density")
    elif tract.whole:
        _show_whole(nodes, group, tract.name, tract.whole, colour)
    if tract.bound and tract.bound is before.bound:
        for part in ("outer-margin", "outer-margin-segment", "recovered", "stops"):
            nodes.keep(f"{group}.{part}")
    elif tract.bound:
        _show_bound(nodes, group, tract, tract.bound, colour)


def _show_whole(nodes: OwnedNodes, group: str, name: str, whole: WholeTract, colour: Colour) -> None:
    if whole.fibers:
        node = show_fibers(
            nodes, f"{group}.whole", f"{name} whole tract", whole.fibers, False, _MOST_WHOLE_FIBERS
        )
        colour_plainly(node, colour, opacity=0.4)
    if whole.density:
        show_volume(nodes, f"{group}.whole-density", f"{name} whole tract density", whole.density, 1.0)


def show_outer_margin(nodes: OwnedNodes, group: str, tract: TractResult, colour: Colour) -> None:
    """The surface from which the bound is measured. A far named tract gets it only once it is shown."""
    if tract.bound and tract.bound.margin:
        label = f"{tract.name} outer margin{'' if tract.whole else ' (tracked part only)'}"
        model = show_margin(nodes, f"{group}.outer-margin", label, tract.bound.margin.surface, colour, 0.15)
        model.SetDescription("" if tract.whole else BOUND_SCOPE)


def _show_bound(nodes: OwnedNodes, group: str, tract: TractResult, bound: Bound, colour: Colour) -> None:
    name = tract.name
    if bound.margin and bound.closest:
        if not is_slimmed(tract) or nodes.existing(f"{group}.outer-margin"):
            show_outer_margin(nodes, group, tract, colour)
        role, label = f"{group}.outer-margin-segment", f"{name} outer margin (segment)"
        show_segment(nodes, role, label, bound.margin.mask, colour).SetDisplayVisibility(False)
    if bound.stops is None:
        return
    if bound.fibers and not tract.whole:  # as the first release stored them
        label = f"{name} recovered through free water"
        show_fibers(nodes, f"{group}.recovered", label, bound.fibers, not tract.fibers)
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


def aim_views(scene: Any, plan: Plan, owner: Node, anatomy: Node | None = None) -> None:
    """After ``show_plan``: show its images through the nearest tract's closest point, or else the tumor."""
    level = plan.settings.margin_level
    pairs = [(tract.bound and tract.bound.closest) or shown_pair(tract, level) for tract in plan.tracts]
    centre = plan.tumor.surface.vertices.mean(axis=0)
    pair = next(
        filter(None, (pairs[line.number] for line in headlines(plan))), ClosestPair(0.0, centre, centre)
    )
    focus = (pair.tumor_point + pair.tract_point) / 2
    for number, other in enumerate(pairs):  # the labels of several rulers would cover each other
        if ruler := owned_node(owner, f"tract{number}.closest"):
            ruler.SetDisplayVisibility(other is pair)
    roles = ["scan.baseline", *(f"tract{n}.map" for n in range(len(plan.tracts)))]
    background = next(filter(None, (owned_node(owner, role) for role in roles)), None)
    set_layers(scene, anatomy or background, owned_node(owner, "scan.colour-fa"), 0.0 if anatomy else 0.65)
    middle = head_middle(plan, focus)
    for view in nodes_of_class(scene, "vtkMRMLSliceNode"):
        view.JumpSliceByCentering(*middle)
        view.JumpSliceByOffsetting(*pair.tumor_point)
    aim_beside(scene, focus, pair.tract_point - centre, centre - middle)

"""A plan as MRML nodes, in any scene."""

from typing import Any

import numpy as np

from ..display.colours import OUTER_COLOUR, TUMOR_COLOUR, tract_colour
from ..measure.isosurface import margin_at
from ..model.geometry.grid import Volume
from ..model.plans.results import ClosestPair, Plan, ScanSummary, TractResult
from ..model.plans.wording import level_text, map_kind, millimetres
from ..model.tracking.settings import Settings
from .borders import BOUND_SCOPE, show_borders
from .images import show_segment, show_volume
from .models import show_distance_surface, show_fibers, show_margin, show_pair
from .owned import Node, OwnedNodes, printable

SCENE_FORMAT = 1
"""Version of the roles and arrays, kept in the owner's attribute 'DTIUncertainty.format'."""

STALE_ATTRIBUTE = "DTIUncertainty.stale"
"""Set on a tract's nodes while its plan is stale, for other modules that take them as input."""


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
    nodes.remove_unwanted()


def show_results(nodes: OwnedNodes, plan: Plan, shown: Plan | None = None, stale: bool = False) -> None:
    """The tumor's surface and the tracts. What ``plan`` shares with the plan already ``shown`` is kept."""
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
        _show_figures(nodes, group, tract, level, " (stale)" if stale else "")
        for node in nodes.of_group(group):
            node.SetAttribute(STALE_ATTRIBUTE, "1" if stale else None)


def tumor_voxels(plan: Plan) -> Volume:
    """The voxels of the plan's tumor, as its segment holds them."""
    return Volume(plan.tumor.occupancy.data >= 0.5, plan.tumor.occupancy.grid)


def shown_pair(tract: TractResult, margin_level: float) -> ClosestPair | None:
    """The fibers' closest pair or, without fibers, the map's at the margin level, or the boundary's."""
    return tract.closest or (tract.graph.at(margin_level) if tract.graph else tract.boundary_closest)


def show_scan(nodes: OwnedNodes, scan: ScanSummary) -> None:
    """The baseline, FA and colour FA, in a folder of the scan's name."""
    brain = scan.baseline.data[scan.mask.data]
    white = float(np.nanpercentile(brain, 99)) if len(brain) else 1.0
    show_volume(nodes, "scan.baseline", "Baseline", scan.baseline, white)
    show_volume(nodes, "scan.fa", "FA", scan.fa, 1.0)
    show_volume(nodes, "scan.colour-fa", "Colour FA", scan.colour_fa, 180.0)
    nodes.gather("scan", scan.name)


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


def _show_figures(nodes: OwnedNodes, group: str, tract: TractResult, level: float, mark: str) -> None:
    name = tract.name
    if pair := shown_pair(tract, level):
        figure = millimetres(pair.distance_mm) if pair.distance_mm else "contact"
        source = "fibers" if tract.closest else f"map at {level_text(level)}" if tract.graph else "boundary"
        show_pair(nodes, f"{group}.closest", f"{name}: {figure} ({source}){mark}", pair)
    notes = [warning.message for warning in tract.warnings]
    if tract.status != "ok":
        notes.insert(0, "This tract was not reconstructed, which does not show that it is absent.")
    if tract.distance_mm.lower_bound is not None:
        notes.append(BOUND_SCOPE)
    if notes:
        node, _ = nodes.node(f"{group}.notes", "vtkMRMLTextNode", f"{name} warnings")
        node.SetText("\n".join(map(printable, notes)))
    nodes.gather(group, (name if tract.status == "ok" else f"{name} (not reconstructed)") + mark)

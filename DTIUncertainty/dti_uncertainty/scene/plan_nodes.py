"""A plan as MRML nodes, in any scene."""

from typing import Any

import numpy as np

from ..display.colours import TUMOR_COLOUR, tract_colour
from ..display.geometry import margin_surface
from ..model.grid import Volume
from ..model.results import ClosestPair, Plan, ScanSummary, TractResult
from .images import show_segment, show_volume
from .models import show_distance_surface, show_fibers, show_margin, show_pair
from .owned import Node, OwnedNodes, printable

SCENE_FORMAT = 1
"""Version of the roles and arrays, kept in the owner's attribute 'DTIUncertainty.format'."""


def show_plan(scene: Any, plan: Plan, owner: Node) -> None:
    """Make or update the plan's nodes, and remove those left over from the owner's previous plan.

    ``owned_node(owner, role)`` finds them. The roles are scan.baseline, .fa and .colour-fa; tumor.segment
    and .surface; and for each tract, tract0.fibers, .sample, .map, .margin, .closest and .notes.
    """
    owner.SetAttribute("DTIUncertainty.format", str(SCENE_FORMAT))
    nodes = OwnedNodes(scene, owner)
    if plan.scan:
        _show_scan(nodes, plan.scan)
    _show_tumor(nodes, plan)
    for number, tract in enumerate(plan.tracts):
        _show_tract(nodes, number, tract, plan.settings.margin_level)
    nodes.remove_unwanted()


def shown_pair(tract: TractResult, margin_level: float) -> ClosestPair | None:
    """The fibers' closest pair or, without fibers, the map's at the margin level."""
    return tract.closest or (tract.graph.at(margin_level) if tract.graph else None)


def _show_scan(nodes: OwnedNodes, scan: ScanSummary) -> None:
    brain = scan.baseline.data[scan.mask.data]
    white = float(np.nanpercentile(brain, 99)) if len(brain) else 1.0
    show_volume(nodes, "scan.baseline", "Baseline", scan.baseline, white)
    show_volume(nodes, "scan.fa", "FA", scan.fa, 1.0)
    show_volume(nodes, "scan.colour-fa", "Colour FA", scan.colour_fa, 180.0)
    nodes.gather("scan", scan.name)


def _show_tumor(nodes: OwnedNodes, plan: Plan) -> None:
    tumor = plan.tumor
    mask = Volume(tumor.occupancy.data >= 0.5, tumor.occupancy.grid)
    show_segment(nodes, "tumor.segment", tumor.name, mask, TUMOR_COLOUR)
    distances = {
        f"Distance to tract {number} (mm)": tract.surface_distances_mm
        for number, tract in enumerate(plan.tracts, 1)
        if tract.surface_distances_mm is not None
    }
    far_mm = 4.0 * max(np.ceil(plan.settings.risk_distance / 2), 1)  # the risk distance is mid-scale
    show_distance_surface(nodes, "tumor.surface", f"{tumor.name} surface", tumor.surface, distances, far_mm)
    nodes.gather("tumor", tumor.name)


def _show_tract(nodes: OwnedNodes, number: int, tract: TractResult, level: float) -> None:
    group, name, percent = f"tract{number}", tract.name, f"{100 * level:g}%"
    if tract.fibers:
        show_fibers(nodes, f"{group}.fibers", f"{name} fibers", tract.fibers, visible=True)
    if tract.sample:
        show_fibers(nodes, f"{group}.sample", f"{name} bootstrap sample", tract.sample, visible=False)
    if volume := tract.reproducibility_map:
        show_volume(nodes, f"{group}.map", f"{name} reproducibility", volume, 1.0)
        if len((margin := margin_surface(volume, level)).triangles):
            show_margin(nodes, f"{group}.margin", f"{name} margin at {percent}", margin, tract_colour(number))
    if pair := shown_pair(tract, level):
        figure = f"{pair.distance_mm:.1f} mm" if pair.distance_mm else "contact"
        source = "fibers" if tract.closest else f"map at {percent}"
        show_pair(nodes, f"{group}.closest", f"{name}: {figure} ({source})", pair)
    notes = [warning.message for warning in tract.warnings]
    if tract.status != "ok":
        notes.insert(0, "This tract was not reconstructed, which does not show that it is absent.")
    if notes:
        node, _ = nodes.node(f"{group}.notes", "vtkMRMLTextNode", f"{name} warnings")
        node.SetText("\n".join(map(printable, notes)))
    nodes.gather(group, name if tract.status == "ok" else f"{name} (not reconstructed)")

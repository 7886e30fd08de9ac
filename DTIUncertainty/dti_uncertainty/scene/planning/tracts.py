"""A case's tracts and the nodes of their regions: making them from a tract, and removing them with it."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...model.geometry.region import Mask, Region, Sphere, Tract, parts_of
from ...model.tracts.named import AnyTract, NamedTract
from ..module.drawing import ROLE_COLOURS, ball_radius, style_ball
from ..module.sources import ROLE_LABELS, Slot, Source, nodes_in
from ..mrml.images import SEGMENT_ID, show_segment
from ..mrml.owned import Node, OwnedNodes, helper_owner, remove_node
from .kept import keep_tract
from .state import Case, TractChoice


def show_tracts(scene: Any, owner: Node, tracts: Sequence[AnyTract]) -> tuple[TractChoice, ...]:
    """The tracts' regions as balls and segments, in place of those that were given before.

    A placed tract's regions are many, so they get no nodes before ``with_placed_regions``.
    """
    nodes = _region_nodes(scene, owner)
    choices = tuple(_choice(nodes, f"regions.{number}", tract) for number, tract in enumerate(tracts))
    nodes.remove_unwanted()
    if nodes.of_group("regions"):
        nodes.gather("regions", "Tract regions")
    return choices


def with_placed_regions(scene: Any, owner: Node, choice: TractChoice, placed: Tract) -> TractChoice:
    """The choice with a slot for each region of the tract as it was placed. The user's own stay last."""
    nodes, key = _region_nodes(scene, owner), f"regions.{uuid.uuid4().hex[:8]}"
    roles = [slot.role for slot in choice.slots]
    own = replace(
        placed,
        include=placed.include[: len(placed.include) - roles.count("include")],
        exclude=placed.exclude[: len(placed.exclude) - roles.count("exclude")],
    )
    slots = _slots(nodes, key, own)
    for slot in slots:
        if slot.source.node is not None and slot.source.segment_id:
            slot.source.node.GetDisplayNode().SetOpacity2DFill(0.1)
    if choice.kept is not None:
        remove_node(choice.kept)
    kept = keep_tract(nodes, f"{key}-placement", own)
    nodes.gather("regions", "Tract regions")
    return replace(choice, slots=(*slots, *choice.slots), kept=kept)


def remove_left_over(scene: Any, owner: Node, before: Case, after: Case) -> None:
    """Remove the balls, and the nodes that were made here, of regions that the case no longer has."""
    made, used = _region_nodes(scene, owner).of_group("regions"), set(nodes_in(after))
    for node in set(nodes_in(before.tracts)) - used:
        if node in made or ball_radius(node) is not None:
            remove_node(node)


def _region_nodes(scene: Any, owner: Node) -> OwnedNodes:
    return OwnedNodes(scene, helper_owner(scene, owner, "regions"))


def _choice(nodes: OwnedNodes, key: str, tract: AnyTract) -> TractChoice:
    if isinstance(tract, NamedTract):
        bare = replace(tract, include=(), exclude=())
        kept = keep_tract(nodes, f"{key}-placement", bare) if tract.own_definition else None
        return TractChoice(tract.name, _slots(nodes, key, tract), id=tract.id, kept=kept)
    if tract.id or tract.courses:
        return TractChoice(
            tract.name, (), id=tract.id or "", kept=keep_tract(nodes, f"{key}-placement", tract)
        )
    return TractChoice(tract.name, _slots(nodes, key, tract))


def _slots(nodes: OwnedNodes, key: str, tract: AnyTract) -> tuple[Slot, ...]:
    terms: list[tuple[str, Region]] = [("seed", tract.seed)] if isinstance(tract, Tract) else []
    terms += [("include", region) for region in tract.include]
    terms += [("exclude", region) for region in tract.exclude]
    slots: list[Slot] = []
    for role, region in terms:
        for place, part in enumerate(parts_of(region)):
            what = f": {part.name}" if isinstance(tract, Tract) and tract.id else ""
            name = f"{tract.name} {ROLE_LABELS[role]}{what}"
            source = _show_region(nodes, f"{key}-{len(slots)}", name, role, part)
            slots.append(Slot("or" if place else role, source, part.name if what else ""))
    return tuple(slots)


def _show_region(nodes: OwnedNodes, key: str, name: str, role: str, region: Sphere | Mask) -> Source:
    if isinstance(region, Sphere):
        node, _ = nodes.node(key, "vtkMRMLMarkupsFiducialNode", name)
        source = Source(node)
        node.RemoveAllControlPoints()
        node.AddControlPoint(region.centre)
        style_ball(node, role, region.radius_mm)
    else:
        # With a border, since Slicer cannot read back a segmentation of a single voxel, such as a box.
        node = show_segment(nodes, key, name, region.volume.cropped(1), ROLE_COLOURS[role])
        source = Source(node, SEGMENT_ID)
    node.SetAndObserveTransformNodeID(None)
    return source

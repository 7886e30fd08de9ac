"""Ways to make a region: a ball, a closed curve, a box, or a flood fill from a point."""

from typing import Any

from ...model.errors import InputError
from ...model.geometry.region import Mask, Sphere, Tract
from ..module.drawing import ROLE_COLOURS, start_placing, style_ball
from ..module.sources import ROLE_LABELS, Slot, Source
from ..mrml.images import SEGMENT_ID, show_segment
from ..mrml.inputs import placed_points
from ..mrml.owned import Node, OwnedNodes
from ..planning.loading import show_tracts
from .state import State, Term

POINT_CLASS = "vtkMRMLMarkupsFiducialNode"


def ball_terms(nodes: OwnedNodes, group: str, tract: Tract) -> tuple[Term, ...]:
    """Markups for the spheres among a tract's seed and AND regions."""
    terms = []
    for n, (role, ball) in enumerate([("seed", tract.seed), *(("include", r) for r in tract.include)]):
        if isinstance(ball, Sphere):
            node, _ = nodes.node(f"{group}.ball{n}", POINT_CLASS, f"{tract.name} {ROLE_LABELS[role]}")
            node.SetAndObserveTransformNodeID(None)
            node.RemoveAllControlPoints()
            node.AddControlPoint(ball.centre)
            style_ball(node, role, ball.radius_mm)
            terms.append((Slot(role, Source(node)),))
    return tuple(terms)


def copied_terms(owner: Node, tract: Tract) -> tuple[Term, ...]:
    """New nodes for all of a tract's regions, so that editing them leaves the tract's own as they are."""
    plain = Tract(f"{tract.name} (copy)", tract.seed, tract.include, tract.exclude)
    terms: list[Term] = []
    for slot in show_tracts(owner.GetScene(), owner, [plain])[0].slots:
        if slot.role == "or":
            terms[-1] += (Slot(terms[-1][0].role, slot.source),)
        else:
            terms.append((Slot(slot.role, slot.source),))
    return tuple(terms)


def draw_markup(scene: Any, class_name: str, role: str) -> Slot:
    """A new markup, which the next clicks in a slice or 3D view place."""
    node = scene.AddNewNodeByClass(class_name, scene.GenerateUniqueName(f"{ROLE_LABELS[role]} region"))
    node.CreateDefaultDisplayNodes()
    node.GetDisplayNode().SetSelectedColor(*ROLE_COLOURS[role])
    start_placing(scene, node).SwitchToSinglePlaceMode()
    return Slot(role, Source(node))


def fill_arguments(state: State, slot: Slot, view: str) -> dict[str, Any]:
    """The arguments of a flood fill from the slot's point: parallel to a slice view, or in 3D for ''."""
    node = slot.source.node
    points = placed_points(node) if node is not None and node.IsA(POINT_CLASS) else []
    if node is None or len(points) != 1:
        raise InputError("A flood fill starts from one point. Place this region's ball first.")
    normal = None
    if view:
        if (plane := node.GetScene().GetSingletonNode(view, "vtkMRMLSliceNode")) is None:
            raise InputError(f"There is no {view} slice view. Fill in another, or in 3D.")
        normal = [plane.GetSliceToRAS().GetElement(axis, 2) for axis in range(3)]
    inputs = {"scan": state.scan(), "settings": state.settings, "mask": state.mask_region()}
    return inputs | {"point": points[0], "normal": normal}


def filled_slot(scene: Any, slot: Slot, mask: Mask) -> Slot:
    """The fill as a segment of the user's, which takes the place of the slot's point."""
    passing = scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode")
    name = scene.GenerateUniqueName(f"{ROLE_LABELS[slot.role]} fill")
    node = show_segment(
        OwnedNodes(scene, passing), "fill.segment", name, mask.volume, ROLE_COLOURS[slot.role]
    )
    scene.RemoveNode(passing)
    if slot.source.node is not None:
        slot.source.node.SetDisplayVisibility(False)
    return Slot(slot.role, Source(node, SEGMENT_ID))


def add_live_point(scene: Any) -> Node:
    """A point that the next click in a view places."""
    node = scene.AddNewNodeByClass(POINT_CLASS, "Live point")
    node.CreateDefaultDisplayNodes()
    node.GetDisplayNode().SetPointLabelsVisibility(False)
    start_placing(scene, node).SwitchToSinglePlaceMode()
    return node

"""Shares the views with a plan, which draws a coloured tumor, margins and rulers of its own.

What the explorer hides is noted on its state node, so that it is shown again even after a save.
"""

from collections.abc import Iterator
from typing import Any

from ...display.geometry import MOST_FIBERS_SHOWN
from ...model.plans.variants import AGREEMENT_ARRAY, VARIANT_ARRAY
from ..owned import Node, nodes_of_class, owned_node
from .state import State

SAMPLE_ATTRIBUTE = "DTIUncertainty.sample"
"""On a tracked bundle that holds only some of the fibers that were found."""

_HIDDEN = "hidden.display"
_HIDDEN_SEGMENT = "hidden.segment."  # followed by the segment's ID in hexadecimal


def plan_role(node: Node) -> str:
    """Such as 'tract0.sample', or '' if no plan owns the node."""
    return next((role for _, role, other in plan_nodes(node.GetScene()) if other is node), "")


def has_plan(scene: Any) -> bool:
    """Whether a plan has a coloured tumor in this scene."""
    return any(role == "tumor.surface" for _, role, _ in plan_nodes(scene))


def take_views(owner: Node, state: State) -> None:
    """Hide what would lie in the same place as the explorer's surfaces and arrow."""
    for node in _rivals(owner.GetScene(), state):
        for display in map(node.GetNthDisplayNode, range(node.GetNumberOfDisplayNodes())):
            if display.GetVisibility():
                display.SetVisibility(False)
                owner.AddNodeReferenceID(_HIDDEN, display.GetID())
    for source in state.tumors:
        display = source.node.GetDisplayNode()
        if display and display.GetSegmentVisibility3D(source.segment_id):
            display.SetSegmentVisibility3D(source.segment_id, False)
            owner.AddNodeReferenceID(_HIDDEN_SEGMENT + source.segment_id.encode().hex(), display.GetID())


def give_back_views(owner: Node) -> None:
    """Show again what ``take_views`` hid."""
    for role in [role for role in _roles(owner) if role.startswith("hidden.")]:
        displays = [owner.GetNthNodeReference(role, n) for n in range(owner.GetNumberOfNodeReferences(role))]
        owner.RemoveNodeReferenceIDs(role)
        for display in filter(None, displays):
            if role == _HIDDEN:
                display.SetVisibility(True)
            else:
                display.SetSegmentVisibility3D(bytes.fromhex(role.rpartition(".")[2]).decode(), True)


def _rivals(scene: Any, state: State) -> Iterator[Node]:
    for owner, role, node in plan_nodes(scene):
        group, _, part = role.partition(".")
        is_our_tract = state.tract is not None and owned_node(owner, f"{group}.map") is state.tract.node
        if role == "tumor.surface" or part == "closest" or (part == "margin" and is_our_tract):
            yield node


def plan_nodes(scene: Any) -> Iterator[tuple[Node, str, Node]]:
    """Owner, role and node."""
    for owner in nodes_of_class(scene, "vtkMRMLScriptedModuleNode"):
        for reference in _roles(owner):
            role = ".".join(reference.split(".")[-2:])
            if not role.startswith("explorer.") and (node := owned_node(owner, role)) is not None:
                yield owner, role, node


def _roles(node: Node) -> list[str]:
    return [node.GetNthNodeReferenceRole(n) for n in range(node.GetNumberOfNodeReferenceRoles())]


def is_pooled(node: Node) -> bool:
    """Whether a model holds the fibers of a comparison's variants, from this scene or from a file."""
    polydata, arrays = node.GetPolyData(), (AGREEMENT_ARRAY, VARIANT_ARRAY)
    return polydata is not None and all(polydata.GetPointData().HasArray(name) for name in arrays)


def display_sample_caution(node: Node) -> str:
    """A sentence if a fiber node holds only the part of a tract's fibers that is shown; otherwise ''."""
    if is_pooled(node):
        return (
            f"'{node.GetName()}' pools fibers of the compared variants, and may hold only some of them. "
            "A fiber's confidence is the share of the variants that reach its path, averaged along it."
        )
    role, polydata = plan_role(node), node.GetPolyData()
    is_thinned = role and polydata is not None and polydata.GetNumberOfLines() >= MOST_FIBERS_SHOWN
    if is_thinned or role.endswith(".sample") or node.GetAttribute(SAMPLE_ATTRIBUTE):
        return f"'{node.GetName()}' is a sample for display, so the bundle may be wider than it."
    return ""

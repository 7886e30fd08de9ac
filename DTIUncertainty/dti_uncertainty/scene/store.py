"""Results in the scene. Each has a text node that holds its numbers and owns the nodes that show it."""

import base64
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ..model.errors import InputError
from ..worker.codec import decode, encode
from .images import SEGMENT_ID
from .marks import Marks
from .owned import Node, OwnedNodes, owned_node
from .plan_nodes import STALE_ATTRIBUTE

STALE = " (stale)"
"""Ends the name of a node whose inputs have changed."""

STALE_TRACKING = "tracking"
"""The origin, for ``mark_stale``, of the tracking module's fibers."""

_HEADERS = [f"DTIUncertainty result, format {number}. Do not edit." for number in (1, 2)]
_REFERENCE = "DTIUncertainty.stored."


@dataclass(frozen=True, eq=False)
class Result:
    """What a job gave, the names of the bundles that it was given, and the marks of its inputs."""

    value: Any
    names: tuple[str, ...]
    marks: Marks
    sampled: bool = False


def holder(owner: Node, key: str) -> Node | None:
    """The text node of the result ``key``."""
    return owner.GetNodeReference(_REFERENCE + key)


def write_result(owner: Node, key: str, result: Result) -> Node:
    """Store a result in place of the last of this key, and return its holder."""
    node = holder(owner, key)
    if node is None:
        node = owner.GetScene().AddNewNodeByClass("vtkMRMLTextNode", f"{owner.GetName()} stored {key}")
        node.SetForceCreateStorageNode(node.CreateStorageNodeAlways)
        owner.SetNodeReferenceID(_REFERENCE + key, node.GetID())
    node.SetText(f"{_HEADERS[-1]}\n{base64.encodebytes(zlib.compress(encode(vars(result)), 1)).decode()}")
    return node


def read_result(node: Node) -> Result:
    """From a holder."""
    header, _, packed = (node.GetText() or "").partition("\n")
    try:
        if header.strip() not in _HEADERS:
            raise InputError("it is missing, or in another format")
        return Result(**{"sampled": True} | decode(zlib.decompress(base64.b64decode(packed))))
    except (ValueError, TypeError, zlib.error) as error:
        raise InputError(f"'{node.GetName()}' cannot be read ({error}). Compute it again.") from error


def remove_result(owner: Node, key: str, keep_nodes: bool = False) -> None:
    """With ``keep_nodes``, the nodes that show it become the user's."""
    if node := holder(owner, key):
        scene = owner.GetScene()
        if not keep_nodes:
            OwnedNodes(scene, node).remove_unwanted()
        for part in filter(None, (node.GetStorageNode(), node)):
            scene.RemoveNode(part)


def mark_result(owner: Node, key: str, stale: bool) -> None:
    """Say in the names of a result's nodes and segments, and in its chart's title, whether it is stale."""
    for node in _shown_by(holder(owner, key)):
        node.SetName(_marked(node.GetName(), stale))
        if node.IsA("vtkMRMLPlotChartNode"):
            node.SetTitle(_marked(node.GetTitle(), stale))
        elif node.IsA("vtkMRMLSegmentationNode") and (
            segment := node.GetSegmentation().GetSegment(SEGMENT_ID)
        ):
            segment.SetName(_marked(segment.GetName(), stale))


def mark_stale(nodes: Iterable[Node], origin: str | None) -> None:
    """Have the modules that measure on these nodes warn. ``origin`` says what made them; None clears it."""
    for node in nodes:
        if node.GetAttribute(STALE_ATTRIBUTE) != origin:
            node.SetAttribute(STALE_ATTRIBUTE, origin)
        if not node.IsA("vtkMRMLPlotSeriesNode"):
            node.SetName(_marked(node.GetName(), origin is not None))


def _marked(name: str, stale: bool) -> str:
    return name.removesuffix(STALE) + STALE * stale


def _shown_by(stored: Node | None) -> list[Node]:
    if stored is None:
        return []
    references = map(stored.GetNthNodeReferenceRole, range(stored.GetNumberOfNodeReferenceRoles()))
    nodes = (owned_node(stored, ".".join(reference.split(".")[-2:])) for reference in references)
    return [node for node in nodes if node is not None and not node.IsA("vtkMRMLPlotSeriesNode")]

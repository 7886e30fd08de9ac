"""Requests to the worker, and their results in the scene.

Each result has a text node, its holder, which keeps its numbers and owns the nodes that show it.
"""

import base64
import re
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model.errors import InputError, Notice
from ...worker.codec import decode, encoded_parts
from ..mrml.images import SEGMENT_ID
from ..mrml.owned import Node, OwnedNodes, owned_node, owned_roles
from ..mrml.remarks import stale_name
from .marks import Marks

_HEADER = "DTIUncertainty result, format 2. Do not edit."
_EARLIER_HEADER = re.compile(r"DTIUncertainty (result, format 1|results, format [123])\. Do not edit\.")
_REFERENCE = "DTIUncertainty.stored."
_EARLIER_REFERENCES = {"plan": "DTIUncertainty.record"}
_LINE_BYTES = 768  # ``base64.encodebytes`` is slow, since it makes its short lines one by one


@dataclass(frozen=True, eq=False)
class Request:
    """A job of the worker's, and what was true when its arguments were read.

    Its result is kept under ``key``, with ``marks`` and ``names``. ``notices`` are warnings that only the
    scene knows of, and ``context`` is whatever else the logic needs in order to accept the result.
    """

    job: str
    arguments: dict[str, Any]
    key: str = ""
    marks: Marks = field(default_factory=dict)
    state: Any = None
    names: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    context: Any = None


@dataclass(frozen=True, eq=False)
class Result:
    """What a job gave, the names of the bundles that it was given, and the marks of its inputs.

    It is ``sampled`` if the first release stored it, which marked files in another way.
    """

    value: Any
    names: tuple[str, ...]
    marks: Marks
    sampled: bool = False


def holder(owner: Node | None, key: str) -> Node | None:
    """The text node of the result ``key``, or None if there is no such result."""
    roles = _REFERENCE + key, _EARLIER_REFERENCES.get(key, _REFERENCE + key)
    return None if owner is None else next(filter(None, map(owner.GetNodeReference, roles)), None)


def write_result(owner: Node, key: str, result: Result) -> Node:
    """Store a result in place of the last of this key, and return its holder."""
    node = holder(owner, key)
    if node is None:
        node = owner.GetScene().AddNewNodeByClass("vtkMRMLTextNode", f"{owner.GetName()} stored {key}")
        node.SetForceCreateStorageNode(node.CreateStorageNodeAlways)
        owner.SetNodeReferenceID(_REFERENCE + key, node.GetID())
    node.SetText(_as_text(vars(result)))
    return node


def _as_text(value: Any) -> str:
    """Return the header and the compressed value, with no whole copy of its arrays on the way."""
    packer, packed = zlib.compressobj(1), bytearray()
    for part in encoded_parts(value):
        packed += packer.compress(part)
    packed += packer.flush()
    lines = [
        base64.b64encode(packed[n : n + _LINE_BYTES]).decode() for n in range(0, len(packed), _LINE_BYTES)
    ]
    del packed
    return "\n".join([_HEADER, *lines, ""])


def read_result(node: Node) -> Result | None:
    """The result that a holder keeps, or None for a plan's record that was emptied."""
    header, _, packed = (node.GetText() or "").partition("\n")
    try:
        if header.strip() != _HEADER and not _EARLIER_HEADER.match(header):
            raise InputError("it is missing, or in another format")
        if "results" in header and not packed.strip():
            return None
        stored = {"sampled": True} | decode(zlib.decompress(base64.b64decode(packed)))
        if "results" not in header:
            return Result(**stored)
        marks = {"scan": stored["scan_mark"], "anatomy": stored.get("anatomy_mark", np.empty(0))}
        return Result((stored["plan"], stored["tumor"]), (), marks, stored["sampled"])
    except (ValueError, LookupError, TypeError, zlib.error) as error:
        raise InputError(f"'{node.GetName()}' cannot be read ({error}). Compute it again.") from error


def remove_result(owner: Node, key: str, keep_nodes: bool = False) -> None:
    """Remove a result and the nodes that show it. With ``keep_nodes``, those become the user's."""
    if node := holder(owner, key):
        scene = owner.GetScene()
        if not keep_nodes:
            OwnedNodes(scene, node).remove_unwanted()
        for part in filter(None, (node.GetStorageNode(), node)):
            scene.RemoveNode(part)


def mark_result(owner: Node | None, key: str, stale: bool) -> None:
    """Say in the names of a result's nodes and segments, and in its chart's title, whether it is stale."""
    stored = holder(owner, key)
    for node in filter(None, (owned_node(stored, role) for role in (owned_roles(stored) if stored else ()))):
        if not node.IsA("vtkMRMLPlotSeriesNode"):
            node.SetName(stale_name(node.GetName(), stale))
        if node.IsA("vtkMRMLPlotChartNode"):
            node.SetTitle(stale_name(node.GetTitle(), stale))
        elif node.IsA("vtkMRMLSegmentationNode") and (
            segment := node.GetSegmentation().GetSegment(SEGMENT_ID)
        ):
            segment.SetName(stale_name(segment.GetName(), stale))

"""What a tract has beside the regions in its slots, such as a placed tract's courses and twin.

It is kept in a transform node, so that it moves with a registration as the regions' nodes do.
"""

import base64
import functools
import zlib

import numpy as np
import slicer
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from ...measure.moving import moved
from ...model.errors import InputError
from ...model.tracts.named import AnyTract
from ...worker.codec import decode, encode
from ..mrml.owned import Node, OwnedNodes

_ATTRIBUTE = "DTIUncertainty.tract"


def keep_tract(nodes: OwnedNodes, role: str, tract: AnyTract) -> Node:
    """A node that holds the tract where it lies now."""
    node, _ = nodes.node(role, "vtkMRMLLinearTransformNode", f"{tract.name} placement")
    node.SetAndObserveTransformNodeID(None)
    node.SetMatrixTransformToParent(vtkMatrix4x4())
    node.SetAttribute(_ATTRIBUTE, base64.b64encode(zlib.compress(encode(tract))).decode())
    return node


def kept_tract(node: Node) -> AnyTract:
    """The tract that ``keep_tract`` gave the node, in world space."""
    if not node.IsTransformToWorldLinear():
        raise InputError(f"'{node.GetName()}' is under a transform that is not linear. Remove that.")
    try:
        tract = _unpacked(node.GetAttribute(_ATTRIBUTE) or "")
    except (ValueError, zlib.error) as error:
        raise InputError(f"'{node.GetName()}' cannot be read. Choose its tract again.") from error
    matrix = slicer.util.arrayFromTransformMatrix(node, True)
    return tract if np.array_equal(matrix, np.eye(4)) else moved(tract, matrix)


@functools.lru_cache(maxsize=32)
def _unpacked(text: str) -> AnyTract:
    tract: AnyTract = decode(zlib.decompress(base64.b64decode(text)))
    return tract

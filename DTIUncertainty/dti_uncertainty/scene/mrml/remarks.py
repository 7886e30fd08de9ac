"""What must be read with a node: a scan's warnings, and whether a result is stale or only a sample."""

import base64
from collections.abc import Iterable
from typing import Any

from ...display.geometry import MOST_FIBERS_SHOWN
from ...model.errors import InputError
from ...model.plans.variants import AGREEMENT_ARRAY, VARIANT_ARRAY
from ...worker.codec import decode, encode
from .owned import Node, role_of

STALE = " (stale)"
"""Ends the name of a node whose inputs have changed."""
STALE_ATTRIBUTE = "DTIUncertainty.stale"
"""Set on such a node, for the modules that take it as input. Its value says what made the node."""
STALE_TRACKING, STALE_COMPARISON = "tracking", "comparison"
SAMPLE_ATTRIBUTE = "DTIUncertainty.sample"
"""On a tracked bundle that holds only some of the fibers that were found."""
MAPPED_ATTRIBUTE = "DTIUncertainty.mappedFrom"
"""On the fiber-centric map of imported fibers: what those were like, as JSON."""
_REMARKS = "DTIUncertainty.remarks"


def write_remarks(node: Node, **remarks: Any) -> None:
    """Replace the values that a node carries in an attribute. They are what the codec can encode."""
    node.SetAttribute(_REMARKS, base64.b64encode(encode(remarks)).decode())


def read_remarks(node: Node | None) -> dict[str, Any]:
    """The values that ``write_remarks`` gave the node, or an empty dict."""
    if node is None or not (text := node.GetAttribute(_REMARKS)):
        return {}
    try:
        return dict(decode(base64.b64decode(text)))
    except (ValueError, TypeError) as error:
        raise InputError(f"The notes on '{node.GetName()}' cannot be read. Load it again.") from error


def stale_name(name: str, stale: bool) -> str:
    """The name with or without the ending of a stale node."""
    return name.removesuffix(STALE) + STALE * stale


def mark_stale(nodes: Iterable[Node], origin: str | None) -> None:
    """Have the modules that measure on these nodes warn. ``origin`` says what made them; None clears it."""
    for node in nodes:
        if node.GetAttribute(STALE_ATTRIBUTE) != origin:
            node.SetAttribute(STALE_ATTRIBUTE, origin)
        if not node.IsA("vtkMRMLPlotSeriesNode"):
            node.SetName(stale_name(node.GetName(), origin is not None))


def stale_caution(node: Node) -> str:
    """A sentence if what the node was made from has changed; otherwise ''."""
    if not node.GetAttribute(STALE_ATTRIBUTE):
        return ""
    if node.GetAttribute(MAPPED_ATTRIBUTE):
        return "This map is stale: its fibers have changed. Make it again in DTI Confidence."
    if node.GetAttribute(STALE_ATTRIBUTE) == STALE_COMPARISON:
        return "This comparison is stale: its inputs have changed. Run it again in DTI Bundle Analysis."
    if node.GetAttribute(STALE_ATTRIBUTE) == STALE_TRACKING:
        return "These fibers are stale: their inputs have changed. Track them again in DTI Tracking."
    return "This tract is stale: its plan's inputs have changed. Run it again in DTI Uncertainty."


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
    role, polydata = role_of(node), node.GetPolyData()
    is_thinned = role and polydata is not None and polydata.GetNumberOfLines() >= MOST_FIBERS_SHOWN
    if is_thinned or role.endswith((".sample", ".whole")) or node.GetAttribute(SAMPLE_ATTRIBUTE):
        return f"'{node.GetName()}' is a sample for display, so the bundle may be wider than it."
    return ""

"""Scans that the module puts into the scene: a DICOM series, a file, or a copy with other gradients.

As nodes they are saved with the scene, can lie under a transform, and serve the other modules too.
"""

from dataclasses import fields
from typing import Any

from ...model.errors import InputError
from ...model.scans.dwi import DWI
from .images import fill_dwi
from .owned import Node, node_name, remove_node
from .remarks import read_remarks, write_remarks

_ORIGINAL = "DTIUncertainty.original"
_CORRECTION = "DTIUncertainty.correction"
_SUFFIX = " (gradients corrected)"
_IN_THE_NODE = ("signal", "grid", "b_values", "directions", "name")


GENERATED_ATTRIBUTE = "DTIUncertainty.generated"
"""On a generated scan: the warning that its plans carry."""


def add_scan(scene: Any, dwi: DWI, file: str = "", name: str = "") -> Node:
    """Add a scan to the scene, and return its node. ``file`` is the chosen file whose place it takes."""
    name = scene.GetUniqueNameByString(node_name(name or dwi.name))
    node = fill_dwi(scene.AddNewNodeByClass("vtkMRMLDiffusionWeightedVolumeNode", name), dwi)
    rest = {field.name: getattr(dwi, field.name) for field in fields(dwi) if field.name not in _IN_THE_NODE}
    write_remarks(node, scan=rest, file=file)
    return node


def add_corrected(scan: Node, corrected: DWI, how: str) -> Node:
    """A copy of ``scan``, in the same place, with the table of ``corrected``. The original stays as it is."""
    is_copy = bool(correction(scan))
    original = scan.GetNodeReference(_ORIGINAL) if is_copy else scan
    name = (original or scan).GetName().partition(_SUFFIX)[0] + _SUFFIX
    node = add_scan(scan.GetScene(), corrected, name=name)
    for key in scan.GetAttributeNames():
        if node.GetAttribute(key) is None:
            node.SetAttribute(key, scan.GetAttribute(key))
    node.SetAttribute(_CORRECTION, f"{correction(scan)}, then {how}" if is_copy else how)
    node.SetNodeReferenceID(_ORIGINAL, original.GetID() if original else None)
    node.SetAndObserveTransformNodeID(scan.GetTransformNodeID())
    if is_copy:
        remove_node(scan)
        node.SetName(name)
    return node


def correction(scan: Node | None) -> str:
    """How a copy's gradient table differs from its original's; '' for any other scan."""
    return (scan.GetAttribute(_CORRECTION) or "") if scan is not None else ""


def restore_original(copy: Node) -> Node:
    """Remove a corrected copy, and put its original in its place."""
    original = copy.GetNodeReference(_ORIGINAL)
    if original is None:
        raise InputError("The scan with the original gradient table was deleted. Load it again.")
    original.SetAndObserveTransformNodeID(copy.GetTransformNodeID())
    remove_node(copy)
    return original


def supersedes(scan: Node | None, other_node: Node | None, other_file: str) -> bool:
    """Whether ``scan`` is a corrected copy of the other scan, or was loaded to take its file's place."""
    if scan is None:
        return False
    original = scan.GetNodeReference(_ORIGINAL)
    if other_node is not None:
        return other_node is original
    try:
        return bool(other_file) and read_remarks(original or scan).get("file") == other_file
    except InputError:  # the planning module reports that
        return False


def mark_generated(scan: Node, true_distance_mm: float | None) -> None:
    """Have every plan of this scan say that it is generated, and what its truth is."""
    warning = "This scan is generated, not a patient's."
    if true_distance_mm is not None:
        warning += f" Its true distance is {true_distance_mm:.1f} mm, for the tumor as it was loaded."
    scan.SetAttribute(GENERATED_ATTRIBUTE, warning)

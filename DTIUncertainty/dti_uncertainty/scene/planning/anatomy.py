"""The anatomical image, and the transform that brings the scan into its space.

The transform is an ordinary parent of the scan's node, so it is applied once: where that node is read.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import slicer

from ...measure.moving import turn_degrees
from ...model.errors import InputError, Notice
from ...model.geometry.grid import Volume
from ...model.scans.anatomy import Anatomy, Registration
from ...model.scans.dwi import DWI
from ...model.scans.phase import ReversedScan
from ..module.marks import anatomy_mark, same_mark
from ..module.sources import nodes_in
from ..mrml.dicom_database import file_of, origin_of
from ..mrml.frames import matrix_from
from ..mrml.images import fill_volume
from ..mrml.inputs import dwi_from_node, volume_from_node, world_matrix
from ..mrml.owned import Node, node_name, nodes_of_class, owned_node, remove_node
from ..mrml.remarks import read_remarks, write_remarks
from .state import Case

SCAN_IMAGES = ("scan.baseline", "scan.fa", "scan.colour-fa")

_OURS = "DTIUncertainty.registration"
_DRAWN_ON = "referenceImageGeometryRef"  # Slicer's role on a segmentation; set on our balls too
_TOLERANCE = 1e-3
_OTHER_ANATOMY = Notice(
    "registered-to-another-image",
    "The scan was registered to another image, or the anatomy has moved since. Register again.",
)


def anatomy_from_node(node: Node, owner: Node | None) -> Anatomy:
    """A copy of an anatomical volume in world space. One of the plan's own images is refused."""
    is_result = owner is not None and any(node is owned_node(owner, role) for role in SCAN_IMAGES)
    if is_result or node.GetClassName() != "vtkMRMLScalarVolumeNode":
        raise InputError(f"'{node.GetName()}' is not an anatomical image. Choose a T1 or FLAIR volume.")
    known = read_remarks(node)
    origin = known.get("origin") or origin_of(node)
    return Anatomy(volume_from_node(node), node.GetName(), origin, known.get("notices", ()))


def add_anatomy(scene: Any, name: str, volume: Volume) -> Node:
    """Add an anatomical image to the scene, and return its node."""
    return show_anatomy(scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", node_name(name)), volume)


def show_anatomy(node: Node, volume: Volume) -> Node:
    """Fill a volume node with an image, in a window that suits it."""
    sample = volume.data[::2, ::2, ::2]
    finite = sample[np.isfinite(sample)]
    return fill_volume(node, volume, float(np.percentile(finite, 99.5)) if finite.size else 1.0)


def add_series_anatomy(scene: Any, image: Anatomy, file: str) -> Node:
    """Add an image that was read from the DICOM series of ``file``. An export will go with that series."""
    node = add_anatomy(scene, image.name, image.volume)
    write_remarks(node, origin=image.origin, notices=image.notices, series_file=file)
    return node


def series_file(node: Node | None) -> str:
    """One file of the DICOM series from which an anatomy was loaded, or ''."""
    try:
        return file_of(node) or str(read_remarks(node).get("series_file", ""))
    except InputError:  # a run reports that
        return ""


def add_reversed(scene: Any, scan: ReversedScan) -> Node:
    """Add the baseline of a reversed scan to the scene, and return its node."""
    node = add_anatomy(scene, f"{scan.name} (reversed)", scan.baseline)
    write_remarks(node, phase_encoding=scan.phase_encoding, origin=scan.origin, notices=scan.notices)
    return node


def reversed_scan(case: Case) -> ReversedScan | DWI | None:
    """The case's reversed scan in its own space, if the settings let it be used.

    It needs an anatomy, since what is drawn on the scan's images would not stay put as they are corrected.
    """
    if (node := case.reverse) is None or case.settings.correct == "none":
        return None
    if case.anatomy is None:
        raise InputError(
            "A reversed scan is used here only with an anatomy. Choose a T1 or FLAIR, or no reversed scan."
        )
    if node.IsA("vtkMRMLDiffusionWeightedVolumeNode"):
        return dwi_from_node(node, in_world=False)
    known = {key: value for key, value in read_remarks(node).items() if key != "series_file"}
    return ReversedScan(volume_from_node(node, in_world=False), node.GetName(), **known)


def registration_of(case: Case) -> Registration | None:
    """What has moved the scan, if anything. A registration's warnings hold until its matrix is edited."""
    if case.scan_node is None or (parent := case.scan_node.GetParentTransformNode()) is None:
        return None
    matrix, remarks = world_matrix(case.scan_node), read_remarks(parent)
    noted, target = remarks.get("registration"), remarks.get("anatomy")
    if noted is None or not np.allclose(noted.matrix, matrix, 0, _TOLERANCE):
        return Registration(matrix, ())
    if case.anatomy is not None and target is not None and not same_mark(target, anatomy_mark(case.anatomy)):
        return Registration(matrix, (_OTHER_ANATOMY,))
    return Registration(matrix, noted.warnings)


def our_transform(case: Case) -> Node | None:
    """The scan's parent, if ``place_scan`` made it."""
    parent = case.scan_node.GetParentTransformNode() if case.scan_node is not None else None
    return parent if parent is not None and parent.GetAttribute(_OURS) else None


def registering_transform(case: Case) -> Node | None:
    """Ours or, with an anatomy, the one that the user has put the scan under."""
    if case.anatomy is None or case.scan_node is None:
        return our_transform(case)
    return case.scan_node.GetParentTransformNode()


def place_scan(owner: Node, case: Case, registration: Registration) -> None:
    """Move the scan's node to the anatomy, with its images and what was drawn on them."""
    scan, transform = case.scan_node, our_transform(case)
    if scan is None:
        return
    if transform is None:
        scene, earlier = scan.GetScene(), scan.GetParentTransformNode()
        name = scene.GetUniqueNameByString("Scan to anatomy")
        transform = scene.AddNewNodeByClass("vtkMRMLLinearTransformNode", name)
        transform.SetAttribute(_OURS, "1")
        images = [scan, *filter(None, (owned_node(owner, role) for role in SCAN_IMAGES))]
        drawn = [node for node in region_nodes(case) if not _is_drawn_on(node, [case.anatomy])]
        segmentations = nodes_of_class(scene, "vtkMRMLSegmentationNode")  # one may become the tumor later
        drawn += [node for node in segmentations if _is_drawn_on(node, images)]
        attach([node for node in images + drawn if node.GetParentTransformNode() is earlier], transform)
    transform.SetAndObserveTransformNodeID(None)
    slicer.util.updateTransformMatrixFromArray(transform, registration.matrix)
    write_remarks(transform, registration=registration, anatomy=anatomy_mark(case.anatomy))


def remove_transform(case: Case) -> None:
    """Remove the registration's transform, so that all that followed it goes back."""
    if (transform := our_transform(case)) is not None:
        nodes = nodes_of_class(transform.GetScene(), "vtkMRMLTransformableNode")
        attach([node for node in nodes if node.GetParentTransformNode() is transform], None)
        remove_node(transform)


def region_nodes(case: Case) -> list[Node]:
    """The nodes of the tracts' regions, except for the segmentation that holds the tumor."""
    return [node for node in nodes_in(case.tracts) if node is not case.tumor.node]


def attach(nodes: Iterable[Node], transform: Node | None) -> None:
    """Put the nodes under a transform, or under none."""
    for node in nodes:
        node.SetAndObserveTransformNodeID(transform.GetID() if transform else None)


def note_drawn_on(nodes: Iterable[Node], anatomy: Node | None) -> None:
    """Note that the nodes lie in the anatomy's space, so that a registration leaves them alone."""
    for node in nodes:
        node.SetNodeReferenceID(_DRAWN_ON, anatomy.GetID() if anatomy else None)


def let_images_follow(owner: Node, scan: Node | None, made_at: np.ndarray) -> None:
    """Put the scan's images under its transform. They were made at the world matrix ``made_at``."""
    for image in filter(None, (owned_node(owner, role) for role in SCAN_IMAGES)):
        image.SetIJKToRASMatrix(
            slicer.util.vtkMatrixFromArray(np.linalg.inv(made_at) @ matrix_from(image.GetIJKToRASMatrix))
        )
        attach([image], scan.GetParentTransformNode() if scan is not None else None)


def describe_move(scan: Node) -> str:
    """How far the middle of a scan is moved and turned."""
    matrix = world_matrix(scan)
    bounds = [0.0] * 6
    scan.GetBounds(bounds)
    middle = np.append(np.reshape(bounds, (3, 2)).mean(axis=1), 1)
    degrees = turn_degrees(matrix)
    return f"by {np.linalg.norm(matrix @ middle - middle):.1f} mm and {degrees:.1f}°"


def _is_drawn_on(node: Node, images: list[Node]) -> bool:
    image = node.GetNodeReference(_DRAWN_ON)
    return image is not None and any(image is other for other in images)

"""Inputs that come from outside the scene, as nodes that give back the same regions."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import slicer

from ...display.colours import CLEAR_COLOUR, TUMOR_COLOUR
from ...model.errors import InputError
from ...model.files.paths import bare_name
from ...model.geometry.region import Mask
from ...model.plans.headline import headlines
from ...model.plans.results import Plan
from ...model.plans.slimming import slimmed
from ...model.scans.anatomy import Anatomy
from ...model.scans.dwi import DWI
from ..module.drawing import ball_radius
from ..module.marks import marks_of
from ..module.sources import Source, nodes_in
from ..module.store import Result, write_result
from ..mrml.images import SEGMENT_ID, show_dwi, show_segment
from ..mrml.owned import Node, OwnedNodes, helper_owner, node_name, owned_node
from .anatomy import add_anatomy, note_drawn_on, region_nodes, show_anatomy
from .nodes import show_plan, tumor_voxels
from .state import Case, PathChoice
from .tracts import show_tracts
from .viewing import apply_view


def open_plan(scene: Any, plan: Plan) -> Node:
    """Put a finished plan into a scene as the module would have, but for the scan. Returns its owner."""
    owner, plan = Case().add_owner(scene), slimmed(plan)
    show_plan(scene, plan, owner, lines=False)
    tracts = show_tracts(scene, owner, [tract.definition for tract in plan.tracts if tract.definition])
    tumor = Source(owned_node(owner, "tumor.segment"), SEGMENT_ID)
    anatomy = add_anatomy(scene, plan.alignment.name, plan.alignment.volume) if plan.alignment else None
    paths = (path.trajectory for path in plan.trajectories)
    lines = tuple(
        PathChoice(add_line(scene, one.name, (one.entry, one.target)), one.radius_mm) for one in paths
    )
    case = Case(
        tumor=tumor,
        tracts=tracts,
        settings=plan.settings,
        anatomy=anatomy,
        trajectories=lines,
        label=plan.label,
    )
    if anatomy is not None:
        note_drawn_on(region_nodes(case), anatomy)
    hide_regions_in_3d(case)
    apply_view(owner, plan, headlines(plan), case)
    case.write(owner)
    voxels = Mask(tumor_voxels(plan), plan.tumor.name)
    write_result(owner, "plan", Result((plan, voxels), (), marks_of(case.inputs("plan"))))
    return owner


def show_generated(
    scene: Any, owner: Node, dwi: DWI, tumor: Mask, anatomy: Anatomy | None = None
) -> tuple[Node, Source, Node | None]:
    """A generated scan, its tumor and its anatomy, in place of those that were generated before."""
    nodes = OwnedNodes(scene, helper_owner(scene, owner, "demo"))
    scan = show_dwi(nodes, "demo.scan", dwi)
    segmentation = show_segment(nodes, "demo.tumor", tumor.name, tumor.volume.cropped(15), TUMOR_COLOUR)
    image = None
    if anatomy:
        image, _ = nodes.node("demo.anatomy", "vtkMRMLScalarVolumeNode", anatomy.name)
        show_anatomy(image, anatomy.volume)
    nodes.remove_unwanted()
    for node in nodes.of_group("demo"):
        node.SetAndObserveTransformNodeID(None)
    nodes.gather("demo", "Demo case")
    return scan, Source(segmentation, SEGMENT_ID), image


def hide_regions_in_3d(case: Case) -> None:
    """Leave the tumor's segment and our balls to the slices: in 3D they would cover the results."""
    if case.tumor.node is not None and (display := case.tumor.node.GetDisplayNode()):
        display.SetSegmentVisibility3D(case.tumor.segment_id, False)
    for node in nodes_in(case.tracts):
        if ball_radius(node) is not None:
            node.GetDisplayNode().SetVisibility3D(False)


def add_line(scene: Any, name: str, ends: Sequence[Sequence[float]] = ()) -> Node:
    """A line markup for a trajectory, from its entry to its target."""
    line = scene.AddNewNodeByClass("vtkMRMLMarkupsLineNode", scene.GetUniqueNameByString(node_name(name)))
    line.CreateDefaultDisplayNodes()
    line.GetDisplayNode().SetSelectedColor(1, 1, 1)
    line.GetDisplayNode().SetSliceProjection(True)
    line.GetDisplayNode().SetPropertiesLabelVisibility(False)
    for point, label in zip(ends, ("Entry", "Target"), strict=False):
        line.AddControlPoint(list(point), label)
    return line


def take_over_clear_part(scene: Any, plan: Plan) -> Node:
    """The clear part of the tumor, as a new segmentation of the user's."""
    clearance = plan.settings.clearance
    if plan.resection is None or not (clear := plan.resection.clear(clearance)).data.any():
        raise InputError(f"No part of the tumor is known to lie clear of the tracts by {clearance:g} mm.")
    passing = scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode")
    name = scene.GetUniqueNameByString(f"Clear by {clearance:g} mm")
    node = show_segment(OwnedNodes(scene, passing), "clear.segment", name, clear, CLEAR_COLOUR)
    scene.RemoveNode(passing)
    return node


def load_image(path: str) -> Node:
    """Load an image file as Slicer does, and return its node."""
    node = slicer.modules.volumes.logic().AddArchetypeVolume(path, node_name(bare_name(Path(path))), 0)
    if node is None:
        raise InputError(f"{path} cannot be read as an image. Choose a NIfTI or NRRD file.")
    return node


def load_tumor(path: str) -> Source:
    """Load a segmentation or a label image as Slicer does. Of several segments, none is chosen."""
    node = slicer.modules.segmentations.logic().LoadSegmentationFromFile(path)
    if node is None:
        raise InputError(f"{path} cannot be read as a segmentation. Choose a NIfTI or NRRD label image.")
    node.SetName(node_name(bare_name(Path(path))))
    segment_ids = node.GetSegmentation().GetSegmentIDs()
    return Source(node, segment_ids[0] if len(segment_ids) == 1 else "")


def prepare_editor(scene: Any, tumor: Source, image: Node | None) -> Source:
    """Point the Segment Editor at the tumor, or at a new one on the grid of ``image``."""
    node, segment_id = tumor.node, tumor.segment_id
    if node is None:
        node = scene.AddNewNodeByClass("vtkMRMLSegmentationNode", scene.GetUniqueNameByString("Tumor"))
        node.CreateDefaultDisplayNodes()
        if image is not None:
            node.SetReferenceImageGeometryParameterFromVolumeNode(image)
    if not segment_id or node.GetSegmentation().GetSegment(segment_id) is None:
        segment_id = node.GetSegmentation().AddEmptySegment("", "Tumor", TUMOR_COLOUR)
    editor = scene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode")
    if editor is None:
        editor = slicer.vtkMRMLSegmentEditorNode()
        editor.SetSingletonTag("SegmentEditor")
        editor = scene.AddNode(editor)
    editor.SetAndObserveSegmentationNode(node)
    editor.SetAndObserveSourceVolumeNode(
        node.GetNodeReference(node.GetReferenceImageGeometryReferenceRole()) or image
    )
    editor.SetSelectedSegmentID(segment_id)
    return Source(node, segment_id)

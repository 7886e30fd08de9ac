"""Inputs that come from outside the scene, as nodes that give back the same regions."""

from collections.abc import Sequence
from typing import Any

import slicer

from ...display.colours import TUMOR_COLOUR
from ...model.geometry.region import Mask, Region, Sphere, Tract
from ...model.plans.results import Plan
from ...model.scans.dwi import DWI
from ..module.drawing import ROLE_COLOURS, ball_radius, style_ball
from ..module.marks import marks_of
from ..module.sources import ROLE_LABELS, Slot, Source, nodes_in
from ..module.store import Result, write_result
from ..mrml.images import SEGMENT_ID, show_dwi, show_segment
from ..mrml.owned import Node, OwnedNodes, helper_owner, owned_node
from .anatomy import add_anatomy, note_drawn_on, region_nodes
from .nodes import show_plan, tumor_voxels
from .state import Case, TractChoice


def open_plan(scene: Any, plan: Plan) -> Node:
    """Put a finished plan into a scene as the module would have, but for the scan. Returns its owner."""
    owner = Case().add_owner(scene)
    show_plan(scene, plan, owner)
    tracts = show_tracts(scene, owner, [tract.definition for tract in plan.tracts if tract.definition])
    tumor = Source(owned_node(owner, "tumor.segment"), SEGMENT_ID)
    anatomy = add_anatomy(scene, plan.alignment.name, plan.alignment.volume) if plan.alignment else None
    case = Case(tumor=tumor, tracts=tracts, settings=plan.settings, anatomy=anatomy)
    if anatomy is not None:
        note_drawn_on(region_nodes(case), anatomy)
    hide_regions_in_3d(case)
    case.write(owner)
    voxels = Mask(tumor_voxels(plan), plan.tumor.name)
    write_result(owner, "plan", Result((plan, voxels), (), marks_of(case.inputs("plan"))))
    return owner


def show_tracts(scene: Any, owner: Node, tracts: Sequence[Tract]) -> tuple[TractChoice, ...]:
    """The tracts' regions as balls and segments, in place of those that were given before."""
    nodes = OwnedNodes(scene, helper_owner(scene, owner, "regions"))
    choices = tuple(_show_tract(nodes, number, tract) for number, tract in enumerate(tracts))
    nodes.remove_unwanted()
    if tracts:
        nodes.gather("regions", "Tract regions")
    return choices


def show_generated(scene: Any, owner: Node, dwi: DWI, tumor: Mask) -> tuple[Node, Source]:
    """A generated scan and its tumor, in place of those that were generated before."""
    nodes = OwnedNodes(scene, helper_owner(scene, owner, "demo"))
    scan = show_dwi(nodes, "demo.scan", dwi)
    segmentation = show_segment(nodes, "demo.tumor", tumor.name, tumor.volume.cropped(15), TUMOR_COLOUR)
    for node in (scan, segmentation):
        node.SetAndObserveTransformNodeID(None)
    nodes.gather("demo", "Demo case")
    return scan, Source(segmentation, SEGMENT_ID)


def hide_regions_in_3d(case: Case) -> None:
    """Leave the tumor's segment and our balls to the slices: in 3D they would cover the results."""
    if case.tumor.node is not None and (display := case.tumor.node.GetDisplayNode()):
        display.SetSegmentVisibility3D(case.tumor.segment_id, False)
    for node in nodes_in(case.tracts):
        if ball_radius(node) is not None:
            node.GetDisplayNode().SetVisibility3D(False)


def _show_tract(nodes: OwnedNodes, number: int, tract: Tract) -> TractChoice:
    regions = [("seed", tract.seed)]
    regions += [("include", region) for region in tract.include] + [
        ("exclude", region) for region in tract.exclude
    ]
    slots = (
        Slot(
            role,
            _show_region(nodes, f"regions.{number}-{n}", f"{tract.name} {ROLE_LABELS[role]}", role, region),
        )
        for n, (role, region) in enumerate(regions)
    )
    return TractChoice(tract.name, tuple(slots))


def _show_region(nodes: OwnedNodes, key: str, name: str, role: str, region: Region) -> Source:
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

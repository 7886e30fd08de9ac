"""Reads the explorer's tumor and tract from their nodes."""

from dataclasses import replace

from ...measure.imported import imported_tract
from ...measure.tumor import tumor_from_region
from ...model.errors import InputError, Notice
from ...model.geometry.region import Mask
from ...model.geometry.surface import Tumor
from ...model.plans.results import TractResult
from ..module.sources import Source
from ..mrml.inputs import bundle_from_node, region_from_segment, volume_from_node
from ..mrml.owned import Node
from ..mrml.remarks import display_sample_caution, is_pooled, stale_caution
from ..planned import tract_of


def read_region(source: Source) -> Mask:
    """A segment's voxels, in world RAS."""
    return region_from_segment(source.node, source.segment_id)


def read_tumor(source: Source) -> Tumor:
    """The tumor that a segment holds, in world RAS."""
    return tumor_from_region(read_region(source))


def read_tract(source: Source) -> TractResult:
    """A map, a segment, fibers or a plan's outer margin, in world RAS. A stale plan's says so."""
    tract = _outer_margin(source.node) or _tract(source)
    if not (message := stale_caution(source.node)):
        return tract
    return replace(tract, warnings=(Notice("stale-tract", message), *tract.warnings))


def _outer_margin(node: Node) -> TractResult | None:
    planned = tract_of(node)
    if not (planned and planned.part_of(node) == "outer-margin" and (bound := planned.result.bound)):
        return None
    if node.GetParentTransformNode() is not None:
        raise InputError(f"'{node.GetName()}' lies under a transform, unlike its plan. Take it out of that.")
    return imported_tract(f"{planned.result.name} outer margin", bound.margin) if bound.margin else None


def _tract(source: Source) -> TractResult:
    node: Node = source.node
    if node.IsA("vtkMRMLSegmentationNode"):
        mask = region_from_segment(node, source.segment_id)
        return imported_tract(mask.name, mask.volume)
    if node.IsA("vtkMRMLVolumeNode"):
        tract = imported_tract(node.GetName(), volume_from_node(node))
        if tract.reproducibility_map is None:
            raise InputError(f"The map '{node.GetName()}' has no voxel above 0. Choose another.")
        return tract
    tract = imported_tract(node.GetName(), bundle_from_node(node))
    if is_pooled(node):
        message = "These fibers may be only some of the variants'. The comparison's table has the distances."
        return replace(tract, warnings=(Notice("display-sample", message),))
    if display_sample_caution(node):
        message = (
            "These fibers are a sample for display, so the tract may be nearer than they are. Choose its map."
        )
        return replace(tract, warnings=(Notice("display-sample", message),))
    return tract

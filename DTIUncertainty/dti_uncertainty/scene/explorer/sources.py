"""Reads the explorer's tumor and tract from their nodes."""

from dataclasses import replace

from ...measure.imported import imported_tract
from ...measure.tumor import tumor_from_region
from ...model.errors import InputError, Notice
from ...model.geometry.surface import Tumor
from ...model.plans.results import TractResult
from ..module.sources import Source
from ..mrml.inputs import bundle_from_node, region_from_segment, volume_from_node
from ..mrml.owned import Node
from ..mrml.remarks import display_sample_caution, is_pooled, stale_caution


def read_tumor(source: Source) -> Tumor:
    """The tumor that a segment holds, in world RAS."""
    return tumor_from_region(region_from_segment(source.node, source.segment_id))


def read_tract(source: Source) -> TractResult:
    """A map, a segment or fibers, in world RAS. One that a stale plan made says so."""
    tract = _tract(source)
    if not (message := stale_caution(source.node)):
        return tract
    return replace(tract, warnings=(Notice("stale-tract", message), *tract.warnings))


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
            "These fibers are a sample for display, so the tract may be nearer than they are. "
            "Choose its reproducibility map."
        )
        return replace(tract, warnings=(Notice("display-sample", message),))
    return tract

"""Reads the explorer's inputs from their nodes, and keeps each until its node changes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

from ...measure.imported import imported_tract
from ...measure.tumor import tumor_from_region
from ...model.errors import InputError, Notice
from ...model.geometry.surface import Tumor
from ...model.plans.results import TractResult
from ..inputs import SegmentWatch, bundle_from_node, region_from_segment, volume_from_node
from ..owned import Node
from ..plan_nodes import STALE_ATTRIBUTE
from ..store import STALE_TRACKING
from .plans import display_sample_caution, is_pooled
from .state import Source

T = TypeVar("T")

MAPPED_ATTRIBUTE = "DTIUncertainty.mappedFrom"
"""On the fiber-centric map of imported fibers: what those were like, as JSON."""

STALE_COMPARISON = "comparison"
"""The value of ``STALE_ATTRIBUTE`` on a comparison's nodes."""


def read_tumor(source: Source) -> Tumor:
    """In world RAS."""
    return tumor_from_region(region_from_segment(source.node, source.segment_id))


def read_tract(source: Source) -> TractResult:
    """A map, a segment or fibers, in world RAS. One that a stale plan made says so."""
    tract = _tract(source)
    if not (message := stale_caution(source.node)):
        return tract
    return replace(tract, warnings=(Notice("stale-tract", message), *tract.warnings))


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


def _tract(source: Source) -> TractResult:
    node = source.node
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


class SourceCache(Generic[T]):
    """What ``read`` made of each source. An edit or a move of the node forgets it, and calls back."""

    def __init__(self, read: Callable[[Source], T], changed: Callable[[], None]) -> None:
        self._read, self._changed = read, changed
        self._values: dict[Source, T] = {}
        self._watches: dict[Source, SegmentWatch] = {}

    def get(self, source: Source) -> T:
        """The source is watched even if it cannot be read, since an edit may mend it."""
        if source not in self._watches:
            self._watch(source)
        if source not in self._values:
            self._values[source] = self._read(source)
        return self._values[source]

    def keep_only(self, sources: list[Source]) -> None:
        """Forget all others, and stop watching them."""
        for source in set(self._watches) - set(sources):
            self._watches.pop(source).stop()
            self._values.pop(source, None)

    def _watch(self, source: Source) -> None:
        def edited() -> None:
            self._values.pop(source, None)
            self._changed()

        self._watches[source] = SegmentWatch(edited)
        self._watches[source].watch(source.node, source.segment_id)

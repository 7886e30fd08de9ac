"""Observers of a module's inputs."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import slicer
from vtkmodules.vtkCommonCore import vtkCommand

from .owned import Node

Value = TypeVar("Value")


class NodeWatch:
    """Calls ``edited`` when a watched node may have been edited or moved, and keeps what was read from it.

    Segments share their voxels, so an edit of any segment counts for the whole segmentation.
    """

    def __init__(self, edited: Callable[[], None]) -> None:
        self._edited = edited
        self._tags: dict[Node, list[int]] = {}
        self._kept: dict[Node, dict[object, Any]] = {}

    def only(self, nodes: Iterable[Node | None]) -> None:
        """Watch these nodes, and no others."""
        wanted = set(nodes) - {None}
        for node in set(self._tags) - wanted:
            del self._kept[node]
            for tag in self._tags.pop(node):
                node.RemoveObserver(tag)
        for node in wanted:
            self._add(node)

    def kept(self, node: Node, read: Callable[..., Value], *arguments: object) -> Value:
        """What ``read(*arguments)`` gives. It is called again only once the node has been edited."""
        self._add(node)
        if (key := (read, arguments)) not in self._kept[node]:
            self._kept[node][key] = read(*arguments)
        value: Value = self._kept[node][key]
        return value

    def _add(self, node: Node) -> None:
        if node in self._tags:
            return
        self._kept[node], attributes = {}, _attributes(node)

        def edited(*_: Any) -> None:
            self._kept[node].clear()
            self._edited()

        def modified(*_: Any) -> None:
            nonlocal attributes
            before, attributes = attributes, _attributes(node)
            if before != attributes:
                edited()

        self._tags[node] = [node.AddObserver(event, edited) for event in _edit_events(node)]
        if node.IsA("vtkMRMLSegmentationNode"):  # it may be marked as stale
            self._tags[node].append(node.AddObserver(vtkCommand.ModifiedEvent, modified))


def _attributes(node: Node) -> dict[str, str]:
    names = (name for name in node.GetAttributeNames() if name.startswith("DTIUncertainty."))
    return {name: node.GetAttribute(name) for name in names}


def _edit_events(node: Node) -> list[int]:
    events = [slicer.vtkMRMLTransformableNode.TransformModifiedEvent]
    if node.IsA("vtkMRMLSegmentationNode"):
        kinds = slicer.vtkSegmentation
        events += [kinds.SourceRepresentationModified, kinds.SegmentAdded, kinds.SegmentRemoved]
        events += [kinds.SegmentModified, slicer.vtkMRMLSegmentationNode.SegmentationChangedEvent]
    elif node.IsA("vtkMRMLMarkupsNode"):
        events += [node.PointModifiedEvent, node.PointAddedEvent, node.PointRemovedEvent]
        events += [vtkCommand.ModifiedEvent]  # a box that is resized or turned moves no point
    elif node.IsA("vtkMRMLVolumeNode"):
        events += [node.ImageDataModifiedEvent, vtkCommand.ModifiedEvent]
    elif node.IsA("vtkMRMLModelNode"):
        events += [node.MeshModifiedEvent, vtkCommand.ModifiedEvent]
    elif not node.IsA("vtkMRMLTransformNode"):  # such as a slice view, or another module's state
        events = [vtkCommand.ModifiedEvent]
    return events

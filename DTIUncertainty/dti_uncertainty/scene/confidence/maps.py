"""Fiber-centric maps of imported fibers. Each remembers its fibers, and is marked stale when they change."""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ..explorer.sources import MAPPED_ATTRIBUTE, SourceCache
from ..explorer.state import Source
from ..images import fill_volume
from ..inputs import world_matrix
from ..owned import Node, node_name, nodes_of_class
from ..plan_nodes import STALE_ATTRIBUTE
from ..store import STALE
from .sources import map_refusal, own_fibers, read_fibers

_FORMAT = 1
_FIBERS = "DTIUncertainty.mappedFibers"
_CLASS = "vtkMRMLScalarVolumeNode"


@dataclass(frozen=True, eq=False)
class Request:
    """The ``arguments`` of the job 'confidence.fiber_map', and what else was true when they were read."""

    arguments: dict[str, Any]
    node: Node
    mark: str


class FiberMaps:
    """``edited`` is called when mapped fibers may have changed: ``follow`` soon."""

    def __init__(self, scene: Any, edited: Callable[[], None]) -> None:
        self._scene = scene
        self._checksums = SourceCache(lambda source: _checksums(own_fibers(source.node)), edited)

    def request(self, node: Node, score: str) -> Request:
        """Refused for a sample."""
        if refusal := map_refusal(node):
            raise InputError(refusal)
        fibers = read_fibers(Source(node))
        mark = {"format": _FORMAT, "score": score, "matrix": world_matrix(node).tolist()}
        mark["checksum"] = self._checksums.get(Source(node))[score]
        scored = Bundle(fibers.points, fibers.offsets, {score: fibers.point_data[score]})
        return Request({"fibers": scored, "score": score}, node, json.dumps(mark))

    def accept(self, request: Request, volume: Volume | None) -> Node:
        """A new volume, which is the user's."""
        if volume is None or not self._scene.IsNodePresent(request.node):
            raise InputError("The fibers are gone, so no map was made. Choose others.")
        name = node_name(f"{request.node.GetName()} fiber-centric map of {request.arguments['score']}")
        node = self._scene.AddNewNodeByClass(_CLASS, self._scene.GenerateUniqueName(name))
        fill_volume(node, volume, 1.0)
        node.SetAttribute(MAPPED_ATTRIBUTE, request.mark)
        node.SetNodeReferenceID(_FIBERS, request.node.GetID())
        self.follow()
        return node

    def follow(self) -> None:
        """Mark the maps whose fibers have changed. One whose fibers were deleted stays as it is."""
        volumes = nodes_of_class(self._scene, _CLASS)
        mapped = {node: fibers for node in volumes if (fibers := node.GetNodeReference(_FIBERS))}
        for node, fibers in mapped.items():
            if (is_stale := not self._holds(node, fibers)) != bool(node.GetAttribute(STALE_ATTRIBUTE)):
                node.SetAttribute(STALE_ATTRIBUTE, "1" if is_stale else None)
                node.SetName(node.GetName().removesuffix(STALE) + STALE * is_stale)
        self._checksums.keep_only([Source(fibers) for fibers in mapped.values()])

    def close(self) -> None:
        """Watch nothing."""
        self._checksums.keep_only([])

    def _holds(self, node: Node, fibers: Node) -> bool:
        try:
            checksums, mark = (
                self._checksums.get(Source(fibers)),
                json.loads(node.GetAttribute(MAPPED_ATTRIBUTE)),
            )
            # The map may have been moved along with its fibers.
            is_in_place = np.allclose(world_matrix(node) @ mark["matrix"], world_matrix(fibers), atol=1e-4)
            return bool(
                mark["format"] == _FORMAT and is_in_place and checksums[mark["score"]] == mark["checksum"]
            )
        except (InputError, ValueError, LookupError, TypeError):
            return False


def _checksums(fibers: Bundle) -> dict[str, int]:
    """Of the fibers with each of their scores. Adding 0 removes the sign that saving may give a zero."""
    shape = zlib.crc32((fibers.points + np.float32(0)).tobytes(), zlib.crc32(fibers.offsets.tobytes()))
    return {name: zlib.crc32(a.astype(np.float32).tobytes(), shape) for name, a in fibers.point_data.items()}

"""Fiber-centric maps of imported fibers. Each remembers its fibers, and is marked stale when they change."""

import json
import zlib
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ..module.store import Request
from ..mrml.images import fill_volume
from ..mrml.inputs import world_matrix
from ..mrml.owned import Node, node_name, nodes_of_class
from ..mrml.remarks import MAPPED_ATTRIBUTE, STALE_ATTRIBUTE, stale_name
from ..mrml.watching import NodeWatch
from .sources import map_refusal, own_fibers, read_fibers

_FORMAT = 1
_FIBERS = "DTIUncertainty.mappedFibers"
_CLASS = "vtkMRMLScalarVolumeNode"


class FiberMaps:
    """Makes and follows the maps. The logic's ``watch`` must keep the fibers that ``mapped`` gives."""

    def __init__(self, scene: Any, watch: NodeWatch) -> None:
        self._scene, self._watch = scene, watch

    def mapped(self) -> dict[Node, Node]:
        """The fibers of each map in the scene, by map. Those whose fibers were deleted are left out."""
        volumes = nodes_of_class(self._scene, _CLASS)
        return {node: fibers for node in volumes if (fibers := node.GetNodeReference(_FIBERS))}

    def request(self, node: Node, score: str) -> Request:
        """The request for the map of these fibers' score. A sample of fibers is refused."""
        if refusal := map_refusal(node):
            raise InputError(refusal)
        fibers = read_fibers(node)
        origin = {"format": _FORMAT, "score": score, "matrix": world_matrix(node).tolist()}
        origin["checksum"] = self._watch.kept(node, _checksums, node)[score]
        scored = Bundle(fibers.points, fibers.offsets, {score: fibers.point_data[score]})
        return Request(
            "confidence.fiber_map", {"fibers": scored, "score": score}, context=(node, json.dumps(origin))
        )

    def accept(self, request: Request, volume: Volume | None) -> Node:
        """Add the map to the scene as a new volume, which is the user's, and return that."""
        fibers, origin = request.context
        if volume is None or not self._scene.IsNodePresent(fibers):
            raise InputError("The fibers are gone, so no map was made. Choose others.")
        name = node_name(f"{fibers.GetName()} fiber-centric map of {request.arguments['score']}")
        node = self._scene.AddNewNodeByClass(_CLASS, self._scene.GenerateUniqueName(name))
        fill_volume(node, volume, 1.0)
        node.SetAttribute(MAPPED_ATTRIBUTE, origin)
        node.SetNodeReferenceID(_FIBERS, fibers.GetID())
        self.follow()
        return node

    def follow(self) -> None:
        """Mark the maps whose fibers have changed. One whose fibers were deleted stays as it is."""
        for node, fibers in self.mapped().items():
            if (is_stale := not self._holds(node, fibers)) != bool(node.GetAttribute(STALE_ATTRIBUTE)):
                node.SetAttribute(STALE_ATTRIBUTE, "1" if is_stale else None)
                node.SetName(stale_name(node.GetName(), is_stale))

    def _holds(self, node: Node, fibers: Node) -> bool:
        try:
            checksums, origin = (
                self._watch.kept(fibers, _checksums, fibers),
                json.loads(node.GetAttribute(MAPPED_ATTRIBUTE)),
            )
            # The map may have been moved along with its fibers.
            is_in_place = np.allclose(world_matrix(node) @ origin["matrix"], world_matrix(fibers), atol=1e-4)
            return bool(
                origin["format"] == _FORMAT
                and is_in_place
                and checksums[origin["score"]] == origin["checksum"]
            )
        except (InputError, ValueError, LookupError, TypeError):
            return False


def _checksums(node: Node) -> dict[str, int]:
    """A checksum per score, of the fibers with it. Adding 0 removes the sign that saving gives a zero."""
    fibers = own_fibers(node)
    shape = zlib.crc32((fibers.points + np.float32(0)).tobytes(), zlib.crc32(fibers.offsets.tobytes()))
    return {name: zlib.crc32(a.astype(np.float32).tobytes(), shape) for name, a in fibers.point_data.items()}

"""A few numbers that tell whether an input is still the one that a result came from.

Marks hold no names or node IDs, so renaming an input, saving the scene or undoing an edit leaves them equal.
"""

import json
import zlib
from typing import Any

import numpy as np

from ..measure.polydata import bundle_from_polydata
from ..model.geometry.region import Sphere
from .inputs import volume_from_node, world_matrix
from .owned import Node
from .planning.case import Source

Marks = dict[str, np.ndarray]
"""By what the user calls the input, such as 'fibers' or 'settings'."""

_TOLERANCE = 1e-3  # mm; a saved scene rounds its geometry


def changed(before: Marks, now: Marks) -> list[str]:
    """The inputs that differ, or that only one side has."""
    return [name for name in before | now if not _same(before.get(name), now.get(name))]


def fibers_mark(node: Node | None) -> np.ndarray:
    """Of every point, and of where the node is placed."""
    if node is None or node.GetPolyData() is None:
        return np.empty(0)
    bundle = bundle_from_polydata(node.GetPolyData())
    points = bundle.points + np.float32(0)  # saving as LPS can turn 0 into -0
    return np.r_[_checksum(points), _checksum(bundle.offsets), world_matrix(node).ravel()]


def volume_mark(node: Node) -> np.ndarray:
    """Of every voxel, and of the grid in world space."""
    volume = volume_from_node(node)
    return np.r_[_checksum(volume.data), volume.grid.affine.ravel()]


def region_mark(source: Source) -> np.ndarray:
    """Of the space that a segment or a markup covers."""
    region = source.region("A region")
    if isinstance(region, Sphere):
        return np.r_[region.centre, region.radius_mm]
    return np.r_[_checksum(region.volume.data), region.volume.grid.affine.ravel()]


def values_mark(*values: Any) -> np.ndarray:
    """Of plain values, such as settings."""
    return np.array([zlib.crc32(json.dumps(values, sort_keys=True).encode())], float)


def _checksum(array: np.ndarray) -> float:
    return float(zlib.crc32(array.tobytes()))


def _same(a: np.ndarray | None, b: np.ndarray | None) -> bool:
    return a is not None and b is not None and a.shape == b.shape and np.allclose(a, b, 0, _TOLERANCE)

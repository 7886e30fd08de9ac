"""Marks of inputs of any kind. One that cannot be read has a mark too, which equals no other."""

import numpy as np

from ..model.errors import InputError
from .explorer import state as explorer
from .marks import region_mark
from .planning.case import Case, Source
from .planning.staleness import scan_mark
from .tensors import TENSOR_CLASS, tensors_from_node

UNREADABLE = np.array([np.nan])


def file_mark(name: str, sampled: bool) -> np.ndarray:
    """Of a scan's file, or another that an input names."""
    try:
        return scan_mark(Case(None, name), sampled)
    except (InputError, ValueError):
        return UNREADABLE


def node_mark(source: explorer.Source) -> np.ndarray:
    """Of a scan, a tensor volume, a segment or a markup."""
    node = source.node
    try:
        if node.IsA(TENSOR_CLASS):  # sums, since a saved scene rounds the frame that turns the tensors
            tensors = tensors_from_node(node)
            sums = np.nan_to_num(tensors.data).sum(axis=(0, 1), dtype=float)
            return np.r_[sums.ravel(), tensors.grid.affine.ravel()]
        if node.IsA("vtkMRMLVolumeNode"):
            return scan_mark(Case(node))
        return region_mark(Source(node, source.segment_id))
    except InputError:
        return UNREADABLE

"""A scan's measures at the points of fibers."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.ndimage import map_coordinates

from ..model.geometry.bundle import Bundle
from ..model.styles.fiber_style import TENSOR_ARRAY
from .scan import FittedScan


class FiberValues:
    """Samples a scan's measures along fibers, trilinearly between the voxels of its mask."""

    def __init__(self, scan: FittedScan) -> None:
        self._scan = scan
        self._maps: dict[str, np.ndarray] = {}

    def added(self, fibers: Bundle, names: Iterable[str]) -> Bundle:
        """Return the fibers with point data for each name, which is a scalar map's or ``TENSOR_ARRAY``."""
        mask = self._scan.fit.mask
        indices = mask.grid.to_index(fibers.points).T
        at = partial(map_coordinates, coordinates=indices, output=np.float32, order=1, mode="nearest")
        weights = np.maximum(at(mask.data), np.float32(1e-6))
        point_data = dict(fibers.point_data)
        for name in names:
            if name == TENSOR_ARRAY:
                parts = np.moveaxis(self._scan.tensors.data, -1, 0)
                point_data[name] = np.column_stack([at(part) / weights for part in parts])
            else:
                point_data[name] = at(self._map(name)) / weights
        return Bundle(fibers.points, fibers.offsets, point_data)

    def _map(self, name: str) -> np.ndarray:
        if name not in self._maps:
            self._maps[name] = self._scan.measures.volume(name).data
        return self._maps[name]

"""Directions drawn afresh at each step, from the density of one of the eight voxels around the point.

A draw depends on the realization, the point and the heading alone. Fibers stop by the fitted tensors.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..jit import inlined, inner
from ..random import DIRECTIONS, draw, stream_key
from ..voxel_walk import to_index
from .methods import Inputs
from .methods.wild_bootstrap import WildField
from .tensor_field import bordered_in_ras_order
from .tensor_source import TensorSource
from .tracker import Buffers, Rules, sample, source


class DrawingSource(NamedTuple):
    """What the tracker draws from. ``rows`` holds each voxel's row in the fit, or -1 as on its border."""

    fitted: TensorSource
    inverse: np.ndarray
    rows: np.ndarray
    density: Any  # a NamedTuple for which ``draw_axis`` is implemented
    key: np.uint64


def draw_axis(density: Any, row: int, key: np.uint64, heading: Any) -> tuple[float, float, float]:
    """A unit vector of either sign from one voxel's density. ``heading`` is (x, y, z), zero at a seed."""
    raise TypeError("draw_axis() can only be called from a kernel")


@inlined
def share(bits: np.uint64, part: int) -> float:
    """One of the three numbers between 0 and 1, of 21 bits each, that one random draw holds."""
    return (np.int64(bits >> np.uint64(21 * part) & np.uint64(2**21 - 1)) + 0.5) * 2.0**-21


@inlined
def _bits(a: Any, b: Any) -> Any:
    return np.uint64(np.float32(a).view(np.uint32)) << np.uint64(32) | np.float32(b).view(np.uint32)


@inner
def _choose_row(rows: np.ndarray, index: Any, key: np.uint64) -> int:
    """A fitted voxel around a continuous index, by its trilinear weight; -1 well outside the mask."""
    x, y, z = index
    if not (0 <= x < rows.shape[0] - 1 and 0 <= y < rows.shape[1] - 1 and 0 <= z < rows.shape[2] - 1):
        return -1
    for attempt in range(64):  # inside the mask, at least every other attempt succeeds
        bits = draw(key, np.uint64(attempt))
        row = rows[int(x + share(bits, 0)), int(y + share(bits, 1)), int(z + share(bits, 2))]
        if row >= 0:
            return np.int64(row)  # type: ignore[return-value]
    return -1


@source(DrawingSource)
def _sample(field: DrawingSource, lanes: Any, count: int) -> None:
    sample(field.fitted, lanes, count)
    for n in range(count):
        x, y, z = lanes.probe[0, n], lanes.probe[1, n], lanes.probe[2, n]
        heading = lanes.heading[0, n], lanes.heading[1, n], lanes.heading[2, n]
        key = draw(draw(draw(field.key, _bits(x, y)), _bits(z, heading[0])), _bits(heading[1], heading[2]))
        row = _choose_row(field.rows, to_index(field.inverse, x, y, z), draw(key, np.uint64(0)))
        if row >= 0:
            axis = draw_axis(field.density, row, draw(key, np.uint64(1)), heading)
            lanes.direction[0, n], lanes.direction[1, n], lanes.direction[2, n] = axis


class DrawingField:
    """A ``Field`` of such sources. A subclass gives the density, and the kernel compiled for its kind."""

    draws_each_step = True
    follow: Callable[[DrawingSource, Rules, np.ndarray, Buffers], int]

    def __init__(self, inputs: Inputs) -> None:
        self._random_seed = inputs.settings.random_seed
        self._fitted = WildField(inputs.fit, replace(inputs.settings, base_method="deterministic"))
        self._rows = bordered_in_ras_order(inputs.fit.rows)

    def density(self) -> Any:
        """One thread's NamedTuple for ``draw_axis``."""
        raise NotImplementedError

    def source(self) -> DrawingSource:
        """Return one thread's source, set to the first realization."""
        rows, key = self._rows, stream_key(self._random_seed, DIRECTIONS, 0)
        inverse = np.array(rows.grid.inverse, order="C")
        return DrawingSource(self._fitted.source(), inverse, rows.data, self.density(), key)

    def resampled(self, source: DrawingSource, realization: int) -> DrawingSource:
        """Return the source set to draw the random numbers of this realization."""
        return source._replace(key=stream_key(self._random_seed, DIRECTIONS, realization))

"""An interval's fibers as a depth picture, from only as many segments as the zoom can tell apart."""

import numpy as np

from ...model.geometry.bundle import Bundle
from .projection import NEAREST_W, Patch, Projection

_FINEST_LEVEL = -4  # below cells of 2**level mm hardly a segment is saved
_SAMPLES_AT_ONCE = 200_000
_MIXERS = np.array(
    [0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0xD6E8FEB86659FD93], np.uint64
)


class Segments:
    """Fibers as segments, thinned for each zoom: of those that join the same two cells, one is kept."""

    def __init__(self, fibers: Bundle) -> None:
        following = np.arange(1, len(fibers.points) + 1)
        following[fibers.offsets[1:] - 1] -= 1
        points = np.ascontiguousarray(fibers.points.T)
        self._levels = {_FINEST_LEVEL: np.stack([points, points.take(following, axis=1)])}
        self._probes = fibers.points[:: len(fibers.points) // 500 + 1]

    def depths(self, projection: Projection, dilation_px: float, border_px: int) -> Patch | None:
        """The nearest fiber's depth in each pixel, and infinity elsewhere; None if no fiber is in view.

        Fibers up to ``border_px`` outside the picture count, and the patch has such a border around them.
        """
        if not len(self._probes):
            return None
        cell_mm = np.clip(dilation_px, 1, 3) / projection.pixels_per_mm(self._probes).max()
        ends = _in_picture(self._thinned(int(np.floor(np.log2(cell_mm)))), projection, border_px)
        if not ends.shape[2]:
            return None
        left, top = (int(np.floor(ends[:, axis].min())) - border_px - 1 for axis in (0, 1))
        right, bottom = (int(np.ceil(ends[:, axis].max())) + border_px + 2 for axis in (0, 1))
        ends[:, :2] -= np.array([[left - 0.5], [top - 0.5]], np.float32)
        depths = np.full((bottom - top, right - left), np.inf, np.float32)
        _draw(depths, ends[0], ends[1] - ends[0])
        return Patch(top, left, depths)

    def _thinned(self, level: int) -> np.ndarray:
        """(2, 3, n) ends, for cells of ``2**level`` mm."""
        level = max(level, _FINEST_LEVEL)
        if level not in self._levels:
            ends = self._levels[max(finer for finer in self._levels if finer < level)]
            first, last = (_cell_keys(end, 2.0**level) for end in ends)
            keys = np.minimum(first, last) * _MIXERS[3] + np.maximum(first, last)
            self._levels[level] = ends.take(np.sort(np.unique(keys, return_index=True)[1]), axis=2)
        return self._levels[level]


def _cell_keys(points: np.ndarray, cell_mm: float) -> np.ndarray:
    keys = np.zeros(points.shape[1], np.uint64)
    for values, mixer in zip(points, _MIXERS, strict=False):
        keys += np.floor(values / cell_mm).astype(np.int64).view(np.uint64) * mixer
    return keys


def _in_picture(ends: np.ndarray, projection: Projection, border_px: int) -> np.ndarray:
    """(2, 3, n) columns, rows and depths of the segments' parts that lie in view."""
    matrix = projection.matrix.astype(np.float32)
    places = np.einsum("ij,ejn->ein", matrix[:, :3], ends)
    places += matrix[:, 3:]
    right, bottom = projection.width + border_px, projection.height + border_px
    sides = ((0, 1, border_px), (0, -1, right), (1, 1, border_px), (1, -1, bottom), (3, 1, 0))
    for axis, sign, reach in sides:
        room = sign * places[:, axis] + reach * places[:, 3] - (NEAREST_W if axis == 3 else 0)
        outside = room < 0
        if not outside.any():
            continue
        for end in (0, 1):
            cut = np.flatnonzero(outside[end] & ~outside[1 - end])
            share = room[end, cut] / (room[end, cut] - room[1 - end, cut])
            places[end][:, cut] += share * (places[1 - end][:, cut] - places[end][:, cut])
        places = places.compress(~(outside[0] & outside[1]), axis=2)
    pixels = places[:, :3] / np.maximum(places[:, 3:], NEAREST_W / 2)
    for axis, last in enumerate((right, bottom)):  # rounding is magnified close to the camera
        np.clip(pixels[:, axis], -border_px, last, out=pixels[:, axis])
    return np.asarray(pixels)


def _draw(depths: np.ndarray, starts: np.ndarray, steps: np.ndarray) -> None:
    """Sample each segment once a pixel. Segments with equally many samples are drawn together."""
    counts = np.maximum(np.abs(steps[0]), np.abs(steps[1])).astype(np.int32) + 1
    for count in np.flatnonzero(np.bincount(counts)):
        chosen, shares = np.flatnonzero(counts == count), (np.arange(count) / count).astype(np.float32)
        at_once = _SAMPLES_AT_ONCE // count + 1
        for first in range(0, len(chosen), at_once):
            part = chosen[first : first + at_once]
            column, row, depth = (
                (start.take(part) + shares[:, None] * step.take(part)).ravel()
                for start, step in zip(starts, steps, strict=True)
            )
            pixels = row.astype(np.intp) * depths.shape[1] + column.astype(np.intp)
            np.minimum.at(depths.reshape(-1), pixels, depth)

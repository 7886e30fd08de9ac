"""Silhouettes and outlines from the intervals' depth pictures, laid under one another."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from ...model.styles.intervals import Interval, Look
from .projection import Circle, Patch

_RIM = ((3.0, (0.08, 0.1, 0.13)), (0.8, (1.0, 1.0, 1.0)))  # half-widths in pixels; legible on any ground


def reach_px(look: Look) -> int:
    """How far from its fibers an interval can colour a pixel."""
    return math.ceil(look.dilation + look.outline_width) + 1 + math.ceil(1.5 * look.blur)


def composite(
    intervals: Sequence[Interval],
    depths: Sequence[Patch | None],
    scene_depth: np.ndarray,
    lens: Circle | None = None,
) -> Patch | None:
    """uint8 RGBA, not premultiplied, to lay over a scene; None if nothing is to be drawn.

    ``scene_depth`` is [row, column], and infinite where nothing opaque is. A pixel belongs to the first
    interval that is seen in it, so a translucent interval shows the scene and never another interval.
    """
    shown = [(interval, patch) for interval, patch in zip(intervals, depths, strict=True) if patch]
    if lens:
        middle = np.array([lens.row, lens.column])
        corners = np.array([middle - lens.radius - 4, middle + lens.radius + 5])
    elif shown:
        corners = np.array([(s.start, s.stop) for _, p in shown for s in p.within()]).reshape(-1, 2, 2)
        corners = np.array([corners[..., 0].min(axis=0), corners[..., 1].max(axis=0)])
    else:
        return None
    (top, left), (bottom, right) = np.clip(corners, 0, scene_depth.shape).astype(int).tolist()
    if top >= bottom or left >= right:
        return None
    colour = np.zeros((4, bottom - top, right - left), np.float32)
    free = np.ones(colour.shape[1:], np.float32)
    if lens:
        rows, columns = np.ogrid[top:bottom, left:right]
        beyond = (np.hypot(rows - lens.row, columns - lens.column) - lens.radius).astype(np.float32)
        for half_width, shade in reversed(_RIM):
            cover = np.clip(half_width + 0.5 - np.abs(beyond), 0, 1)
            colour += free * cover * np.array([*shade, 1], np.float32)[:, None, None]
            free *= 1 - cover
        free *= beyond < 0
    for interval, patch in shown:
        reach = reach_px(interval.look)
        if not (visible := _cut(patch, top - reach, left - reach, bottom + reach, right + reach)):
            continue
        if layer := _cut(_layer(interval, visible, scene_depth), top, left, bottom, right):
            place = layer.within(top, left)
            planes = np.moveaxis(layer.data, 2, 0)
            planes[:4] *= free[place]
            colour[:, *place] += planes[:4]
            free[place] *= 1 - planes[4]
    colour[:3] /= np.maximum(colour[3], 1e-6)
    picture = np.empty((*free.shape, 4), np.uint8)
    for channel, plane in enumerate(colour):
        picture[..., channel] = np.minimum(255 * plane + 0.5, 255)
    return Patch(top, left, picture)


def laid_over(picture: np.ndarray, patch: Patch | None) -> np.ndarray:
    """A copy of a uint8 RGB picture with what ``composite`` gave on top."""
    result = picture.copy()
    if patch:
        under, opacity = result[patch.within()], patch.data[..., 3:] / np.float32(255)
        under[:] = np.rint(under * (1 - opacity) + patch.data[..., :3] * opacity)
    return result


def _cut(patch: Patch, top: int, left: int, bottom: int, right: int) -> Patch | None:
    top, left = max(top, patch.top), max(left, patch.left)
    rows = slice(top - patch.top, max(bottom - patch.top, 0))
    data = patch.data[rows, left - patch.left : max(right - patch.left, 0)]
    return Patch(top, left, data) if data.size else None


def _layer(interval: Interval, depths: Patch, scene_depth: np.ndarray) -> Patch:
    """[row, column, 5]: premultiplied RGBA, and the share of the pixel that the interval takes."""
    look = interval.look
    rows, columns = (np.arange(side.start, side.stop) for side in depths.within())
    scene = scene_depth.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")
    seen = depths.data < scene
    radius = math.ceil(look.dilation + look.outline_width) + 1
    planes = _shades(interval, radius).take(_squared_distances(seen, radius), axis=1)
    if look.checker:
        filled = ((rows // look.checker)[:, None] + columns // look.checker) % 2 == 0
        planes[:4] = planes[5:] + filled * (planes[:4] - planes[5:])
    planes = planes[:5]
    if look.blur:
        planes = gaussian_filter(planes, (0, look.blur / 2, look.blur / 2), mode="constant", truncate=3)
        planes[:3] = np.minimum(planes[:3] * look.blur_brightness, planes[3])
    if np.isfinite(scene).any():  # or dilation would spill over the edge of what stands in front
        planes *= _least_nearby(np.where(seen, depths.data, np.inf), reach_px(look)) < scene
    return Patch(depths.top, depths.left, np.moveaxis(planes, 0, 2))


def _shades(interval: Interval, radius: int) -> np.ndarray:
    """A layer's five planes by squared distance from the fibers; for a checker also the outline's RGBA."""
    look, distances = interval.look, np.sqrt(np.arange(radius**2 + 1))
    inner = np.clip(look.dilation + 1 - distances, 0, 1)
    outer = np.clip(look.dilation + look.outline_width * (look.outline_opacity > 0) + 1 - distances, 0, 1)
    outline = np.outer([*interval.outline_colour, 1], look.outline_opacity * (outer - inner))
    planes = [np.outer([*interval.colour, 1], look.opacity * inner) + outline, outer]
    return np.vstack([*planes, outline] if look.checker else planes).astype(np.float32)


def _squared_distances(marked: np.ndarray, radius: int) -> np.ndarray:
    """Return each pixel's squared distance to the nearest marked one, up to ``radius`` squared."""
    squares = np.where(marked, np.uint16(0), np.uint16(radius**2))
    for lines in (squares, squares.T):
        before = lines.copy(order="K")
        for shift in range(1, radius):
            further = before + np.uint16(shift**2)
            np.minimum(lines[shift:], further[:-shift], out=lines[shift:])
            np.minimum(lines[:-shift], further[shift:], out=lines[:-shift])
    return squares


def _least_nearby(values: np.ndarray, radius: int) -> np.ndarray:
    """The minimum over a square, in place, in steps that double."""
    for lines in (values, values.T):
        reached = 0
        while reached < radius:
            shift, before = min(reached + 1, radius - reached), lines.copy(order="K")
            np.minimum(lines[shift:], before[:-shift], out=lines[shift:])
            np.minimum(lines[:-shift], before[shift:], out=lines[:-shift])
            reached += shift
    return values

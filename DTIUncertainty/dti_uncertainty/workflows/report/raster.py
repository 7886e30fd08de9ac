"""An orthographic z-buffer renderer in numpy, for machines with no OpenGL."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from ...display.intervals.projection import Projection
from ...model.geometry.bundle import Bundle
from ...model.geometry.surface import Surface

_LIGHT = np.array([-0.36, 0.48, 0.8], np.float32)  # in the camera's frame: upper left, in front
_HALFWAY = np.array([-0.19, 0.253, 0.9486], np.float32)  # between the light and the viewer
_TUBE_OFFSETS_PX = np.linspace(-1.5, 1.5, 5, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Camera:
    """The rows of ``axes`` point right, up and towards the viewer, in RAS. ``centre`` is mid-picture."""

    axes: np.ndarray
    centre: np.ndarray
    pixels_per_mm: float
    width: int
    height: int

    def project(self, points: np.ndarray) -> np.ndarray:
        """(..., 3) RAS points as column, row (downwards) and nearness to the viewer, all in pixels."""
        local = (points - self.centre) @ self.axes.T * self.pixels_per_mm
        middle = np.array([self.width - 1, self.height - 1, 0]) / 2
        return np.asarray(local * [1, -1, 1] + middle, dtype=np.float32)

    def projection(self) -> Projection:
        """The same camera for confidence intervals, with the depths of ``Canvas.depths``."""
        matrix = np.eye(4)
        matrix[:3, :3] = self.axes * self.pixels_per_mm * [[1], [-1], [-1]]
        matrix[:3, 3] = np.array([self.width - 1, self.height - 1, 0]) / 2 - matrix[:3, :3] @ self.centre
        return Projection(matrix, self.width, self.height)


class Canvas:
    """Draw opaque things in any order, then ``shade_crevices``, then translucent things."""

    def __init__(self, camera: Camera) -> None:
        self.camera = camera
        self._colour = np.ones((camera.height * camera.width, 3), np.float32)
        self._nearness = np.full(camera.height * camera.width, -np.inf, np.float32)

    def add_surface(self, surface: Surface, colours: np.ndarray) -> None:
        """An opaque closed surface, with one RGB colour (0 to 1) per vertex."""
        pixels, corners, weights = self._visible_faces(surface, self._nearness)
        normals = _smooth_normals(surface) @ self.camera.axes.T
        self._colour[pixels] = _interpolated(_lit(colours, normals), corners, weights)

    def add_veil(self, surface: Surface, colour: np.ndarray, density: float = 1.0) -> None:
        """A translucent closed surface, denser where it is seen edge on."""
        pixels, corners, weights = self._visible_faces(surface, self._nearness.copy())
        normals = _smooth_normals(surface) @ self.camera.axes.T
        opacity = density * (0.16 + 0.6 * (1 - np.abs(normals[:, 2:])) ** 2)
        rgba = _interpolated(np.hstack([_lit(colour, normals), opacity]), corners, weights)
        self._colour[pixels] += rgba[:, 3:] * (rgba[:, :3] - self._colour[pixels])

    def add_fibers(self, fibers: Bundle, colour: np.ndarray) -> None:
        """Opaque tubes about four pixels wide."""
        points, starts = self.camera.project(fibers.points), fibers.segment_starts()
        first, last = points[starts], points[starts + 1]
        size = [self.camera.width, self.camera.height]
        seen = ((np.maximum(first, last)[:, :2] >= 0) & (np.minimum(first, last)[:, :2] < size)).all(axis=1)
        first, steps = first[seen], (last - first)[seen]
        lengths = np.maximum(np.hypot(steps[:, 0], steps[:, 1]), 1e-3)
        across = np.stack([-steps[:, 1], steps[:, 0]], axis=1) / lengths[:, None]
        counts = np.ceil(lengths / 0.8).astype(int)
        segment, place = _expanded(counts)
        centres = first[segment] + steps[segment] * (place / counts[segment]).astype(np.float32)[:, None]
        sideways = across[segment]
        for offset in _TUBE_OFFSETS_PX:
            bulge = np.sqrt(1 - (offset / 1.7) ** 2)
            normals = np.column_stack([across * [1, -1] * offset / 1.7, bulge * _facing(steps)])
            column, row = np.rint(centres[:, :2] + offset * sideways).astype(np.int64).T
            inside = np.flatnonzero((column >= 0) & (column < size[0]) & (row >= 0) & (row < size[1]))
            pixels = (row * size[0] + column)[inside]
            won = _depth_test(self._nearness, pixels, centres[inside, 2] + 1.7 * bulge)
            self._colour[pixels[won]] = _lit(colour, normals)[segment[inside[won]]]

    def shade_crevices(self) -> None:
        """Darken what lies behind its neighbours in the picture, as a cue to depth."""
        drawn = np.isfinite(self._nearness)
        shape = (self.camera.height, self.camera.width)
        total, share = (
            ndimage.uniform_filter(layer.reshape(shape), 17).ravel()[drawn]
            for layer in (np.where(drawn, self._nearness, 0), drawn.astype(np.float32))
        )
        behind_mm = (total / share - self._nearness[drawn]) / self.camera.pixels_per_mm
        self._colour[drawn] *= 1 - 0.3 * np.clip(behind_mm / 4, 0, 1)[:, None]

    def covered(self) -> np.ndarray:
        """[row, column] flags of the pixels that hold something opaque."""
        return np.isfinite(self._nearness).reshape(self.camera.height, self.camera.width)

    def depths(self) -> np.ndarray:
        """[row, column] in pixels, growing away from the viewer; infinite where nothing opaque is."""
        return -self._nearness.reshape(self.camera.height, self.camera.width)

    def image(self) -> np.ndarray:
        """uint8 [row, column, 3], on white."""
        values = (np.clip(self._colour, 0, 1) * 255).astype(np.uint8)
        return values.reshape(self.camera.height, self.camera.width, 3)

    def _visible_faces(self, surface: Surface, buffer: np.ndarray) -> tuple[np.ndarray, ...]:
        """The pixels where the surface is nearest, each with its three vertices and their weights."""
        points = self.camera.project(surface.vertices)
        a, b, c = points[surface.triangles.T]
        ab, ac = b - a, c - a
        area = ab[:, 0] * ac[:, 1] - ab[:, 1] * ac[:, 0]
        low = np.maximum(np.ceil(np.minimum(np.minimum(a, b), c)[:, :2]), 0).astype(int)
        last = [self.camera.width - 1, self.camera.height - 1]
        high = np.minimum(np.floor(np.maximum(np.maximum(a, b), c)[:, :2]), last).astype(int)
        box = np.maximum(high - low + 1, 0)
        # Rows run downwards, so a triangle that faces the viewer has a negative area.
        face, place = _expanded(box.prod(axis=1) * (area < -1e-6))
        row, column = np.divmod(place, box[face, 0])
        column, row = column + low[face, 0], row + low[face, 1]
        x, y = column.astype(np.float32) - a[face, 0], row.astype(np.float32) - a[face, 1]
        u = (x * ac[face, 1] - y * ac[face, 0]) / area[face]
        v = (y * ab[face, 0] - x * ab[face, 1]) / area[face]
        inside = (u >= -1e-4) & (v >= -1e-4) & (u + v <= 1 + 1e-4)
        face, u, v, pixels = face[inside], u[inside], v[inside], (row * self.camera.width + column)[inside]
        won = _depth_test(buffer, pixels, a[face, 2] + u * ab[face, 2] + v * ac[face, 2])
        return pixels[won], surface.triangles[face[won]], np.stack([1 - u - v, u, v], axis=1)[won]


def _expanded(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For items with ``counts`` parts each: every part's item, and its number within that item."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


def _depth_test(buffer: np.ndarray, pixels: np.ndarray, nearness: np.ndarray) -> np.ndarray:
    """Update the buffer, and flag the fragments that are now the nearest in their pixel."""
    nearness = nearness.astype(buffer.dtype, copy=False)
    np.maximum.at(buffer, pixels, nearness)
    return np.asarray(buffer[pixels] == nearness)


def _facing(steps: np.ndarray) -> np.ndarray:
    """1 for a segment that lies in the picture's plane, 0 for one that points at the viewer."""
    return np.asarray(np.linalg.norm(steps[:, :2], axis=1) / np.maximum(np.linalg.norm(steps, axis=1), 1e-6))


def _interpolated(values: np.ndarray, corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("pc,pcv->pv", weights, values.astype(np.float32).take(corners, axis=0)))


def _lit(colours: np.ndarray, normals: np.ndarray) -> np.ndarray:
    diffuse = np.maximum(normals @ _LIGHT, 0)[:, None]
    gloss = np.maximum(normals @ _HALFWAY, 0)[:, None] ** 30
    return np.asarray(colours * (0.58 + 0.45 * diffuse) + 0.14 * gloss, dtype=np.float32)


def _smooth_normals(surface: Surface) -> np.ndarray:
    """Unit vertex normals, averaged over a few rings so that voxel steps do not dominate the shading."""
    a, b, c = surface.vertices[surface.triangles.T]
    count = len(surface.triangles)
    corners = sparse.csr_array(
        (np.ones(3 * count), surface.triangles.ravel(), np.arange(0, 3 * count + 1, 3)),
        shape=(count, len(surface.vertices)),
    )
    normals = corners.T @ np.cross(b - a, c - a)
    for _ in range(5):
        normals = corners.T @ (corners @ normals)
    return np.asarray(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12))

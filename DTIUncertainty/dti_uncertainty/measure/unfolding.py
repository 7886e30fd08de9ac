"""A tumor's surface distances, unfolded to a flat map of the directions from its centre."""

from dataclasses import dataclass

import numpy as np

from ..model.geometry.surface import Surface
from .projections import PROJECTIONS, Projection, angles
from .triangles import dot

_SLACK = 1e-5  # radians, so that rounding cuts no pixel from a triangle


@dataclass(frozen=True, eq=False)
class MapFrame:
    """Where directions fall on a map of ``height`` rows, counted downwards, and twice as many columns.

    The rows of ``axes`` point right, up and at the map's middle, in RAS: the tumor is seen from outside.
    """

    axes: np.ndarray
    projection: Projection
    height: int

    def row_heights(self) -> np.ndarray:
        """The projection's y at the middle of each row."""
        return 1 - (2 * np.arange(self.height) + 1) / self.height

    def half_widths(self) -> np.ndarray:
        """Return half the map's width in each row, in pixels."""
        return self.height * self.projection.half_width(self.row_heights())

    def outline(self) -> np.ndarray:
        """[row, column] flags of the pixels that belong to the map."""
        return np.abs(np.arange(2 * self.height) + 0.5 - self.height) <= self.half_widths()[:, None]

    def directions(self) -> np.ndarray:
        """[row, column, 3] RAS unit vectors. They mean nothing beyond the outline."""
        x = (np.arange(2 * self.height) + 0.5) / self.height - 1
        return np.asarray(self.projection.lift(x, self.row_heights()[:, None]) @ self.axes)

    def pixels(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Row and column, always within the outline, of (..., 3) RAS vectors."""
        x, y = self.projection.flatten(directions @ self.axes.T)
        rows = self.rows_at(y)
        reach = np.floor(self.half_widths()[rows] + 0.5)
        return rows, (np.clip(np.floor(x * self.height), -reach, reach - 1) + self.height).astype(np.int64)

    def rows_at(self, y: np.ndarray) -> np.ndarray:
        """The rows that hold the projection's y."""
        return np.asarray(np.clip((1 - y) * self.height / 2, 0, self.height - 1)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class UnfoldedMap:
    """Per pixel, the least distance of all surface in its direction, and the RAS point that has it.

    Both are NaN beyond the outline and where no surface lies. ``is_layered`` tells that the tumor is not
    star-convex, so that farther surface is covered by nearer, or some directions are empty.
    """

    frame: MapFrame
    centre: np.ndarray
    distances_mm: np.ndarray
    points: np.ndarray
    is_layered: bool


def unfold(
    surface: Surface, distances: np.ndarray, middle: np.ndarray, projection: str, height: int = 240
) -> UnfoldedMap:
    """Unfold per-vertex distances, rotated so that the RAS point ``middle`` is in the map's middle.

    Every crossing of a pixel's ray with the surface competes for that pixel, and so does every vertex
    within it. No vertex is therefore nearer to the tract than its pixel shows.
    """
    centre = centre_of_gravity(surface)
    frame = MapFrame(_axes(middle - centre), PROJECTIONS[projection], height)
    hits, corners, weights = _crossings(frame, surface.vertices - centre, surface.triangles)
    rows, columns = frame.pixels(surface.vertices - centre)
    pixels = np.concatenate([hits, rows * 2 * height + columns])
    values = np.concatenate([dot(weights, distances[corners]), distances])
    points = np.vstack([np.einsum("nc,ncx->nx", weights, surface.vertices[corners]), surface.vertices])
    least, places = np.full(2 * height**2, np.inf), np.full((2 * height**2, 3), np.nan)
    np.minimum.at(least, pixels, values)
    won = values == least[pixels]
    places[pixels[won]] = points[won]
    least[np.isinf(least)] = np.nan
    is_layered = (np.bincount(hits, minlength=len(least))[frame.outline().ravel()] != 1).mean() > 0.01
    return UnfoldedMap(frame, centre, least.reshape(height, -1), places.reshape(height, -1, 3), is_layered)


def centre_of_gravity(surface: Surface) -> np.ndarray:
    """Return the RAS centre of the volume that a closed surface encloses."""
    a, b, c = surface.vertices[surface.triangles.T]
    volumes = dot(a, np.cross(b, c))
    return np.asarray(volumes @ (a + b + c) / (4 * volumes.sum()))


def _axes(front: np.ndarray) -> np.ndarray:
    """Return the map's right, up and front. Up is superior, or anterior if the front is nearly vertical."""
    length = np.linalg.norm(front)
    front = front / length if length > 1e-9 else np.array([0.0, 1.0, 0.0])
    right = np.cross([0, 0, 1] if abs(front[2]) < 0.95 else [0, 1, 0], front)
    right /= np.linalg.norm(right)
    return np.stack([right, np.cross(front, right), front])


def _crossings(frame: MapFrame, vertices: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, ...]:
    """Where rays from the origin cross triangles: the flat pixel, (n, 3) corners and their weights."""
    triangles = triangles[np.abs(np.linalg.det(vertices[triangles])) > 1e-9]  # not those seen edge on
    corners = vertices[triangles]
    sides = np.ascontiguousarray(np.linalg.inv(corners).transpose(2, 0, 1))  # ray · side is a corner's weight
    owners, pixels = _candidates(frame, corners @ frame.axes.T, sides @ frame.axes.T)
    rays = frame.directions().reshape(-1, 3).take(pixels, axis=0)
    weights = np.stack([dot(rays, side.take(owners, axis=0)) for side in sides])
    if not (within := weights.min(axis=0) >= -1e-12).all():
        owners, pixels, weights = owners[within], pixels[within], weights[:, within]
    return pixels, triangles.take(owners, axis=0), (weights / weights.sum(axis=0)).T


def _candidates(frame: MapFrame, corners: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of triangle and flat pixel: the rows of a cap around each triangle, cut back to its sides."""
    units = corners / np.linalg.norm(corners, axis=2, keepdims=True)
    middles = units.sum(axis=1)
    middles /= np.linalg.norm(middles, axis=1, keepdims=True)
    cosines = np.einsum("ncx,nx->nc", units, middles).min(axis=1)
    radii = np.where(cosines > 0, np.arccos(np.clip(cosines, 0, 1)), np.pi)  # a wider cap is not convex
    longitudes, latitudes = angles(middles)
    spans = np.arcsin(np.minimum(np.sin(radii) / np.cos(latitudes), 1))
    spans[np.abs(latitudes) + radii >= np.pi / 2] = np.pi
    descending = -frame.projection.latitude(frame.row_heights())
    owners, rows = _ranges(*np.searchsorted(descending, [-latitudes - radii, -latitudes + radii]))
    # A cap that crosses the seam goes on at the other side of the map.
    crossing = np.flatnonzero((np.abs(longitudes) + spans > np.pi)[owners])
    beyond = longitudes[owners[crossing]]
    centres = np.concatenate([longitudes[owners], beyond - np.copysign(2 * np.pi, beyond)])
    owners, rows = np.append(owners, owners[crossing]), np.append(rows, rows[crossing])
    west, east = np.clip([centres - spans[owners], centres + spans[owners]], -np.pi, np.pi)
    slopes = np.tan(-descending)[rows]
    for side in sides:
        # A row lies outside this side along one arc, opposite the side's normal.
        towards, rise = angles(side / np.linalg.norm(side, axis=1, keepdims=True))
        half_arc = np.arccos(np.clip(np.tan(rise)[owners] * slopes, -1, 1)) - _SLACK
        for end, inwards in ((west, 1), (east, -1)):
            off_middle = (end - towards[owners]) % (2 * np.pi) - np.pi
            end += np.where(np.abs(off_middle) < half_arc, inwards * half_arc - off_middle, 0)
    ends = np.stack([west, np.maximum(west, east)]) / np.pi
    runs, columns = _ranges(*np.ceil(ends * frame.half_widths()[rows] + frame.height - 0.5).astype(np.int64))
    return owners[runs], (rows * 2 * frame.height)[runs] + columns


def _ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every whole number from each start up to its stop, with the number of its range."""
    counts = stops - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (stops - np.cumsum(counts))[owners]

"""A bundle's centerline, with frames that do not twist.

Averaging the n-th point of every fiber fails for fibers of uneven length. Here each point is assigned to the
place on the line that it lies beside, and the line moves to the middle of its points until it settles.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...model.bundle import Bundle
from ...model.errors import InputError
from .orientation import backbone_fiber
from .sampling import resample, tangents

SHORTEST_MM = 4.0
_SMOOTHING_MM = 3.0
_GROWTH_MM = 5  # per round, at either end
_LEAST_SUPPORT = 0.1  # the line ends where this share of the fibers is left
_LEAST_COSINE = np.cos(np.radians(40))
_FARTHEST_MM = 12.0
_MOST_FIBERS = 150


@dataclass(frozen=True, eq=False)
class Centerline:
    """Evenly spaced (n, 3) points, each with a right-handed frame: tangent, normal and binormal."""

    points: np.ndarray
    tangents: np.ndarray
    normals: np.ndarray

    @classmethod
    def through(cls, points: np.ndarray, spacing_mm: float) -> "Centerline":
        """Along a polyline. Each normal is the last one, turned as little as the new tangent allows."""
        line = resample(Bundle.from_fibers([points]), spacing_mm)
        ahead = tangents(line)
        normals = np.empty_like(ahead)
        first = np.cross(ahead[0], np.eye(3)[np.abs(ahead[0]).argmin()])
        normals[0] = first / np.linalg.norm(first)
        for n, (old, new) in enumerate(itertools.pairwise(ahead)):
            normals[n + 1] = normals[n] - (normals[n] @ new) / max(1 + old @ new, 1e-9) * (old + new)
        return cls(line.points.astype(np.float64), ahead, normals)

    @property
    def binormals(self) -> np.ndarray:
        """Tangent x normal."""
        return np.asarray(np.cross(self.tangents, self.normals))

    @property
    def positions_mm(self) -> np.ndarray:
        """The length of the line up to each point."""
        return np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(self.points, axis=0), axis=1))])

    def bends(self) -> np.ndarray:
        """(n, 3) curvature vectors: towards the centre of the bend, and one over its radius long."""
        bends = np.gradient(self.tangents, self.positions_mm, axis=0)
        return np.asarray(ndimage.gaussian_filter1d(bends, 2 / self.positions_mm[1], axis=0))

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, the line's nearest point, and the offset along its tangent, normal and binormal."""
        nearest = KDTree(self.points).query(points)[1]
        frames = np.stack([self.tangents, self.normals, self.binormals], axis=1)
        return nearest, np.einsum("nij,nj->ni", frames[nearest], points - self.points[nearest])


def centerline(bundle: Bundle, spacing_mm: float = 1.0) -> Centerline:
    """Of fibers that ``orient_alike`` has ordered, in their direction. A loop is followed for one turn."""
    if not len(bundle):
        raise InputError("The bundle has no fibers. Track it again, or choose another.")
    fibers = resample(bundle.thinned(_MOST_FIBERS), 1.0)
    line = _first_turn(fibers[backbone_fiber(fibers)].astype(np.float64))
    headings = tangents(fibers)
    for turn in range(20):
        if len(line) <= SHORTEST_MM:
            raise InputError(f"The bundle is under {SHORTEST_MM:g} mm long, so it has no centerline.")
        before, line = len(line), _centred(line, fibers, headings)
        if turn >= 2 and len(line) <= before + 2:
            break
    return Centerline.through(line, spacing_mm)


def _first_turn(line: np.ndarray) -> np.ndarray:
    """Up to where a line of 1 mm steps comes back beside itself, heading the same way."""
    pairs = KDTree(line).query_pairs(4.0, output_type="ndarray")
    ahead = np.gradient(line, axis=0) if len(line) > 1 else line
    again = (pairs[:, 1] - pairs[:, 0] > 20) & (np.sum(ahead[pairs[:, 0]] * ahead[pairs[:, 1]], axis=1) > 0.8)
    return line[: pairs[again, 1].min()] if again.any() else line


def _local_fit(values: np.ndarray, weights: np.ndarray, width: float, degree: int) -> np.ndarray:
    """Smooth (n, 3) values by a polynomial around each row, which unlike an average suits the ends too."""
    reach = np.arange(-3 * width, 3 * width + 1) / width
    kernels = [np.exp(-(reach**2) / 2) * reach**power for power in range(2 * degree + 1)]
    moments = np.array([ndimage.correlate1d(weights, kernel, mode="constant") for kernel in kernels])
    weighted, terms = values * weights[:, None], np.arange(degree + 1)
    sums = [ndimage.correlate1d(weighted, kernels[power], axis=0, mode="constant") for power in terms]
    return np.asarray(np.linalg.solve(moments.T[:, terms[:, None] + terms], np.stack(sums, axis=1))[:, 0])


def _centred(line: np.ndarray, fibers: Bundle, headings: np.ndarray) -> np.ndarray:
    ahead = tangents(Bundle.from_fibers([line]))
    nearest = KDTree(line).query(fibers.points)[1]
    offsets = fibers.points - line[nearest]
    along = np.sum(offsets * ahead[nearest], axis=1)
    beyond = np.where((nearest == 0) | (nearest == len(line) - 1), np.rint(along), 0).astype(int)
    # Fibers that run another way, or far off, would drag the line into hooks.
    used = (np.abs(beyond) <= _GROWTH_MM) & (np.sum(headings * ahead[nearest], axis=1) > _LEAST_COSINE)
    used &= np.sum(offsets**2, axis=1) - along**2 < np.where(beyond == 0, _FARTHEST_MM, _GROWTH_MM) ** 2
    stations, size = (nearest + beyond + _GROWTH_MM)[used], len(line) + 2 * _GROWTH_MM
    sideways = (offsets - along[:, None] * ahead[nearest])[used]
    sums = np.column_stack([np.bincount(stations, w, size) for w in (*sideways.T, np.ones(len(stations)))])
    supported = np.flatnonzero(sums[:, 3] >= max(1, _LEAST_SUPPORT * len(fibers)))
    reach = np.arange(1, _GROWTH_MM + 1)[:, None]
    grown = np.concatenate([line[0] - reach[::-1] * ahead[0], line, line[-1] + reach * ahead[-1]])
    if len(supported) < 3:
        return line
    kept = slice(supported[0], supported[-1] + 1)
    weights = sums[kept, 3] + _LEAST_SUPPORT * len(fibers)  # where fibers are few, the line stays put
    moved = grown[kept] + _local_fit(sums[kept, :3] / weights[:, None], weights, 2 * _SMOOTHING_MM, 1)
    smooth = _local_fit(moved, np.ones(len(moved)), _SMOOTHING_MM, 2)
    return resample(Bundle.from_fibers([smooth]), 1.0).points.astype(np.float64)

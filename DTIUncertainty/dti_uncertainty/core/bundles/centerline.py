"""A bundle's centerline, with frames that do not twist.

Averaging the n-th point of every fiber fails for fibers of uneven length. Here each point is assigned to the
place on the line that it lies beside, and the line moves to the middle of its points until it settles.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.spatial import KDTree

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ..jit import inlined, kernel
from .nearest import nearest_of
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
        """Return the centerline along a polyline. Its normals turn as little as the tangents allow."""
        line = resample(Bundle.from_fibers([points]), spacing_mm)
        ahead = tangents(line)
        normals = np.empty_like(ahead)
        first = np.cross(ahead[0], np.eye(3)[np.abs(ahead[0]).argmin()])
        normals[0] = first / np.linalg.norm(first)
        _carry_normals(ahead, normals)
        return cls(line.points.astype(np.float64), ahead, normals)

    @cached_property
    def binormals(self) -> np.ndarray:
        """The (n, 3) cross products of tangent and normal."""
        return np.asarray(np.cross(self.tangents, self.normals))

    @cached_property
    def frames(self) -> np.ndarray:
        """(n, 3, 3): each point's tangent, normal and binormal."""
        return np.stack([self.tangents, self.normals, self.binormals], axis=1)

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
        nearest = nearest_of(self.points, points)[1]
        offsets = points - self.points.take(nearest, axis=0)
        return nearest, np.einsum("nij,nj->ni", self.frames.take(nearest, axis=0), offsets)


def centerline(bundle: Bundle, spacing_mm: float = 1.0) -> Centerline:
    """Return the centerline of fibers that all run one way. A loop is followed for one turn."""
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
    """Return a line of 1 mm steps up to where it comes back beside itself, heading the same way."""
    pairs = KDTree(line).query_pairs(4.0, output_type="ndarray")
    ahead = np.gradient(line, axis=0) if len(line) > 1 else line
    again = (pairs[:, 1] - pairs[:, 0] > 20) & (np.sum(ahead[pairs[:, 0]] * ahead[pairs[:, 1]], axis=1) > 0.8)
    return line[: pairs[again, 1].min()] if again.any() else line


def _local_fit(values: np.ndarray, weights: np.ndarray, width: float, degree: int) -> np.ndarray:
    """Smooth (n, 3) values by a polynomial around each row, which unlike an average suits the ends too."""
    reach = np.arange(-3 * width, 3 * width + 1) / width
    kernels = np.exp(-(reach[:, None] ** 2) / 2) * np.vander(reach, 2 * degree + 1, increasing=True)
    padded, half = np.zeros((len(values) + len(reach) - 1, 4)), len(reach) // 2
    padded[half:-half, :3], padded[half:-half, 3] = values * weights[:, None], weights
    sums = kernels.T @ sliding_window_view(padded, (len(reach), 4))[:, 0]  # [row, power, column]
    terms = np.arange(degree + 1)
    return np.asarray(np.linalg.solve(sums[:, terms[:, None] + terms, 3], sums[:, : degree + 1, :3])[:, 0])


def _centred(line: np.ndarray, fibers: Bundle, headings: np.ndarray) -> np.ndarray:
    ahead = tangents(Bundle.from_fibers([line]))
    sums = np.zeros((len(line) + 2 * _GROWTH_MM, 4))
    _add_offsets(line, ahead, fibers.points, headings, nearest_of(line, fibers.points)[1], sums)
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


@inlined
def _dot(vectors: np.ndarray, row: int, x: float, y: float, z: float) -> float:
    return vectors[row, 0] * x + vectors[row, 1] * y + vectors[row, 2] * z


@kernel
def _add_offsets(
    line: np.ndarray,
    ahead: np.ndarray,
    points: np.ndarray,
    headings: np.ndarray,
    nearest: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Per station of the line, grown at both ends: its points' sideways offsets, and then their count."""
    for n in range(len(points)):
        at = nearest[n]
        u, v, w = ahead[at, 0], ahead[at, 1], ahead[at, 2]
        x, y, z = points[n, 0] - line[at, 0], points[n, 1] - line[at, 1], points[n, 2] - line[at, 2]
        along = x * u + y * v + z * w
        beyond = int(np.rint(along)) if at == 0 or at == len(line) - 1 else 0
        farthest = _GROWTH_MM if beyond else _FARTHEST_MM
        beside = abs(beyond) <= _GROWTH_MM and x * x + y * y + z * z - along * along < farthest * farthest
        # Fibers that run another way, or far off, would drag the line into hooks.
        if beside and _dot(headings, n, u, v, w) > _LEAST_COSINE:
            station = at + beyond + _GROWTH_MM
            sums[station, 0] += x - along * u
            sums[station, 1] += y - along * v
            sums[station, 2] += z - along * w
            sums[station, 3] += 1


@kernel
def _carry_normals(ahead: np.ndarray, normals: np.ndarray) -> None:
    """Fill in each normal but the first, by turning the one before it along with the tangent."""
    for n in range(len(ahead) - 1):
        u, v, w = ahead[n + 1, 0], ahead[n + 1, 1], ahead[n + 1, 2]
        turn = _dot(normals, n, u, v, w) / max(1 + _dot(ahead, n, u, v, w), 1e-9)
        for axis in range(3):
            normals[n + 1, axis] = normals[n, axis] - turn * (ahead[n, axis] + ahead[n + 1, axis])

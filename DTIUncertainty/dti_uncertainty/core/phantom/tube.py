"""A bundle's geometry, before any tumor displaces it."""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, spatial

from ...model.scans.phantom import PhantomBundle

_STEP_MM = 0.25


def catmull_rom(controls: np.ndarray) -> interpolate.CubicHermiteSpline:
    """The spline that is at control point ``n`` at parameter ``n``; closed if the last repeats the first."""
    tangents = np.gradient(controls, axis=0)
    if _is_closed(controls):
        tangents[[0, -1]] = (controls[1] - controls[-2]) / 2
    return interpolate.CubicHermiteSpline(np.arange(len(controls)), controls, tangents)


def unit(vectors: np.ndarray) -> np.ndarray:
    """(..., 3) vectors scaled to length 1. Zero stays zero."""
    return np.asarray(vectors / np.maximum(lengths(vectors), 1e-12)[..., None])


def lengths(vectors: np.ndarray) -> np.ndarray:
    """Of (..., 3) vectors."""
    return np.asarray(np.sqrt(np.einsum("...x,...x->...", vectors, vectors)))


def _is_closed(controls: np.ndarray) -> bool:
    return bool(np.linalg.norm(controls[0] - controls[-1]) < 1e-6)


@dataclass(frozen=True, eq=False)
class Located:
    """Points against a tube, one row each, in mm. ``depth`` is positive inside."""

    position: np.ndarray  # along the backbone
    off_axis: np.ndarray
    radius: np.ndarray
    beyond: np.ndarray  # past the nearer end; negative between the ends
    directions: np.ndarray  # of the fibers there

    @property
    def depth(self) -> np.ndarray:
        """Below the side or the end, whichever is less."""
        return np.asarray(np.minimum(self.radius - self.off_axis, -self.beyond))


class Tube:
    """The backbone in even steps: ``positions`` along it, ``points``, ``tangents`` and ``radii``."""

    def __init__(self, bundle: PhantomBundle) -> None:
        controls = bundle.control_points
        spline, last = catmull_rom(controls), len(controls) - 1
        fine = np.linspace(0, last, 200 * last + 1)
        arc = np.r_[0, np.cumsum(lengths(np.diff(spline(fine), axis=0)))]
        self.length = float(arc[-1])
        self.closed = _is_closed(controls)
        self.positions = np.linspace(0, self.length, int(self.length / _STEP_MM) + 2)
        knots = np.interp(self.positions, arc, fine)
        self.points, self.tangents = spline(knots), unit(spline(knots, 1))
        radii = np.resize(bundle.radius_mm, max(np.size(bundle.radius_mm), 2))
        self.radii = interpolate.PchipInterpolator(np.linspace(0, last, len(radii)), radii)(knots)
        self._flare = np.gradient(np.log(self.radii), self.positions)
        self._tree = spatial.KDTree(self.points)

    def index_at(self, share: float) -> int:
        """The sample at this share of the length."""
        return round(share * (len(self.points) - 1))

    def near(self, points: np.ndarray, reach_mm: float) -> np.ndarray:
        """Indices of (n, 3) points, among them all that lie within reach of the backbone."""
        coarse = spatial.KDTree(np.vstack([self.points[::8], self.points[-1]]))
        gaps = coarse.query(points, distance_upper_bound=reach_mm + 4 * _STEP_MM)[0]
        return np.flatnonzero(np.isfinite(gaps))

    def locate(self, points: np.ndarray) -> Located:
        """Relate (n, 3) points to the nearest place on the backbone."""
        nearest = self._tree.query(points)[1]
        offsets, tangents = points - self.points[nearest], self.tangents[nearest]
        ahead = np.einsum("nx,nx->n", offsets, tangents)
        offsets -= ahead[:, None] * tangents
        position = self.positions[nearest] + ahead
        beyond = np.maximum(-position, position - self.length) - (np.inf if self.closed else 0)
        directions = unit(tangents + self._flare[nearest, None] * offsets)
        radius = np.interp(position, self.positions, self.radii)
        return Located(position, lengths(offsets), radius, beyond, directions)

    def distance(self, point: np.ndarray) -> float:
        """From one point to the nearest of the discs that make up the tube."""
        if self.locate(point[None]).depth[0] >= 0:
            return 0.0
        offsets = point - self.points
        ahead = np.einsum("nx,nx->n", offsets, self.tangents)
        aside = lengths(offsets - ahead[:, None] * self.tangents)
        return float(np.hypot(ahead, np.maximum(aside - self.radii, 0)).min())

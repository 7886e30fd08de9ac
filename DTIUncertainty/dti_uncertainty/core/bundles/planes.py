"""Where fibers cross the reference planes along a centerline."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...model.geometry.bundle import Bundle
from .centerline import Centerline
from .nearest import nearest_of
from .sampling import resample

_NEARBY_MM = 4.0  # along the centerline, between a plane and the place that a segment lies beside
_STEEP = np.cos(np.radians(40))
_STEEP_SHARE = 0.25
_WIDE_MM = 10.0
_GAP_MM = 4.0
_FEWEST_FOR_GAP = 6
_SHORTEST_FAN_MM = 3.0


@dataclass(frozen=True, eq=False)
class Crossings:
    """Where and how steeply each fiber crosses each plane; NaN where it does not."""

    points: np.ndarray  # (planes, fibers, 3)
    cosines: np.ndarray  # between the fiber and the centerline
    repeated_share: float  # of all crossings: a fiber's second or later one of a plane
    missed_share: float  # of the fibers' length: beside no plane, or running against the centerline


def crossings(bundle: Bundle, line: Centerline, radius_mm: float) -> Crossings:
    """Return where fibers that run as the line does cross its planes. Of two crossings, the nearer counts.

    A plane is endless, so in a bend it meets the bundle again. Only segments that lie beside the plane's own
    stretch of the line, and run its way, are tried against it.
    """
    even = resample(bundle, 1.0)
    starts = even.segment_starts()
    a, b = even.points[starts].astype(np.float64), even.points[starts + 1].astype(np.float64)
    spacing = line.positions_mm[1]
    nearest = nearest_of(line.points, a)[1]
    reach = int(np.ceil(_NEARBY_MM / spacing))
    levels = np.sum(line.points * line.tangents, axis=1)
    hits = []
    for shift in range(-reach, reach + 1):
        planes = np.clip(nearest + shift, 0, len(levels) - 1)
        before, after = (np.einsum("ij,ij->i", p, line.tangents[planes]) - levels[planes] for p in (a, b))
        hit = np.flatnonzero((planes == nearest + shift) & (before <= 0) & (after > 0))
        hits.append((hit, planes[hit], before[hit], after[hit]))
    segments, planes, before, after = map(np.concatenate, zip(*hits, strict=True))
    steps = (b - a)[segments]
    places = a[segments] + steps * (before / (before - after))[:, None]
    distances = np.linalg.norm(places - line.points[planes], axis=1)
    cells = planes * len(bundle) + even.fiber_of_point()[starts[segments]]
    order = np.argsort(distances, kind="stable")[: np.sum(distances <= radius_mm)]
    kept = order[np.unique(cells[order], return_index=True)[1]]
    table = np.full((len(levels), len(bundle), 4), np.nan, np.float32)
    cosines = (after - before) / np.linalg.norm(steps, axis=1)
    table.reshape(-1, 4)[cells[kept]] = np.column_stack([places, cosines])[kept]
    offsets, ahead = a - line.points[nearest], line.tangents[nearest]
    missed = (np.linalg.norm(offsets, axis=1) > radius_mm + spacing) | (np.sum((b - a) * ahead, axis=1) <= 0)
    missed |= np.abs(np.sum(offsets * ahead, axis=1)) > spacing + 1
    repeated = (len(order) - len(kept)) / max(len(order), 1)
    return Crossings(table[..., :3], table[..., 3], repeated, float(missed.mean()))


def diverging(crossed: Crossings) -> np.ndarray:
    """Flag the planes whose fibers lie far apart, fall into two groups, or cross at a slant."""
    return np.array([_diverges(*plane) for plane in zip(crossed.points, crossed.cosines, strict=True)])


def forked(crossed: Crossings, line: Centerline) -> np.ndarray:
    """Flag the diverging planes, but for stretches too short to be a fan or a fork."""
    fewest = max(1, round(_SHORTEST_FAN_MM / line.positions_mm[1]))
    return np.asarray(ndimage.binary_opening(diverging(crossed), np.ones(fewest, bool)))


def _diverges(points: np.ndarray, cosines: np.ndarray) -> bool:
    points, cosines = points[~np.isnan(cosines)], cosines[~np.isnan(cosines)]
    if len(points) < 2:
        return False
    centred = points - points.mean(axis=0)
    across = np.sort(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1])
    middle = across[len(across) // 10 : len(across) - len(across) // 10]
    forked = len(points) >= _FEWEST_FOR_GAP and np.diff(middle).max() > _GAP_MM
    return bool(forked or np.ptp(middle) > 2 * _WIDE_MM or np.mean(cosines < _STEEP) > _STEEP_SHARE)

"""Divides a bundle that fans or forks into parts that one tube each can follow."""

from dataclasses import dataclass

import numpy as np

from ...model.geometry.bundle import Bundle
from ..bundles.centerline import SHORTEST_MM, Centerline, centerline
from ..bundles.nearest import nearest_of
from ..bundles.sampling import equal_points, resample, tangents

MOST_PARTS = 10
_WIDEST_MM = 8.0
_STEEPEST = np.cos(np.radians(35))
_HOLLOW_MM = 2.5  # a centerline this far from every fiber runs between two branches
_TOLERATED = 0.04  # of the points or of the centerline
_SAMPLED_FIBERS = 60


@dataclass(frozen=True, eq=False)
class Part:
    """Some of the fibers, their centerline, and the share of them that a tube around it does not suit."""

    fibers: Bundle
    line: Centerline
    misfit: float


def tube_parts(bundle: Bundle) -> list[Part]:
    """Split the part with the most misfitting fibers in two, until all fit or there are ``MOST_PARTS``."""
    parts, whole = [_part(bundle)], list[Part]()
    while parts and len(parts) + len(whole) < MOST_PARTS:
        parts.sort(key=lambda part: (part.misfit > _TOLERATED) * part.misfit * np.sqrt(len(part.fibers)))
        if parts[-1].misfit <= _TOLERATED:
            break
        worst = parts.pop()
        if halves := _halves(worst.fibers):
            parts += map(_part, halves)
        else:
            whole.append(worst)
    return whole + parts


def _part(fibers: Bundle) -> Part:
    sample = resample(fibers.thinned(_SAMPLED_FIBERS), 1.0)
    line = centerline(sample)
    nearest, offsets = line.locate(sample.points)
    astray = (np.hypot(offsets[:, 1], offsets[:, 2]) > _WIDEST_MM) | (np.abs(offsets[:, 0]) > 2)
    astray |= np.abs(np.sum(tangents(sample) * line.tangents[nearest], axis=1)) < _STEEPEST
    hollow = nearest_of(sample.points, line.points)[0] > _HOLLOW_MM
    return Part(fibers, line, float(max(astray.mean(), hollow.mean())))


def _halves(fibers: Bundle) -> tuple[Bundle, Bundle] | None:
    """Two-means on the fibers' shapes, started along the direction in which they differ most."""
    shapes = equal_points(fibers, 8).reshape(len(fibers), -1).astype(np.float64)
    shapes -= shapes.mean(axis=0)
    side = shapes @ np.linalg.eigh(shapes.T @ shapes)[1][:, -1] > 0
    for _ in range(10):
        if side.all() or not side.any():
            return None
        first, second = shapes[side].mean(axis=0), shapes[~side].mean(axis=0)
        side = (shapes - (first + second) / 2) @ (first - second) > 0
    halves = fibers.subset(side), fibers.subset(~side)
    usable = all(len(half) and np.median(half.lengths_mm()) > 2 * SHORTEST_MM for half in halves)
    return halves if usable else None

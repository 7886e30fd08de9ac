"""Choosing the side from which the gap between tumor and tract is best seen."""

import numpy as np

from ...model.plans.results import ClosestPair

_MOST_OBSTACLES = 4000
_BLOCKING_MM = 1.2  # an obstacle this near a line of sight blocks it


def best_axes(
    pair: ClosestPair, tumor_points: np.ndarray, tract_points: np.ndarray, whole: bool = False
) -> np.ndarray:
    """Rows right, up and towards the viewer (RAS), with the head upright.

    A good view shows the gap at full length, unobstructed, and a little of the tumor's near face. On
    contact, the direction from the tumor's centre to the contact stands in for the gap. To see the tumor
    ``whole``, few of the tract's points may lie in front of it.
    """
    gap = pair.tract_point - (pair.tumor_point if pair.distance_mm > 0 else tumor_points.mean(axis=0))
    direction = gap / max(float(np.linalg.norm(gap)), 1e-9)
    azimuth, elevation = (a.ravel() for a in np.meshgrid(np.arange(0, 360, 15), [0, 15, 35, -20]))
    azimuth, elevation = np.radians(azimuth), np.radians(elevation)
    views = np.stack(
        [np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)], axis=1
    )
    along = views @ direction
    score = 2 * np.sqrt(np.maximum(1 - along**2, 0)) + 0.8 * along
    score += 0.2 * views[:, 1] - 0.3 * np.abs(elevation - 0.15)
    if pair.distance_mm > 0:
        score -= 2 * _hidden_share(pair, tumor_points, views) + _hidden_share(pair, tract_points, views)
    if whole:
        score -= 3 * _covered_share(tumor_points, tract_points, views)
    towards = views[np.argmax(score)]
    right = np.cross([0, 0, 1], towards)
    right /= np.linalg.norm(right)
    return np.stack([right, np.cross(towards, right), towards])


def describe(towards: np.ndarray) -> str:
    """Where the viewer stands, such as 'the front and the patient's right'."""
    sides = (("the patient's left", "the patient's right"), ("behind", "the front"), ("below", "above"))
    order = np.argsort(-np.abs(towards))
    return " and ".join(sides[n][int(towards[n] > 0)] for n in order if abs(towards[n]) > 0.35)


def _covered_share(tumor_points: np.ndarray, obstacles: np.ndarray, views: np.ndarray) -> np.ndarray:
    """For each view, the share of the tumor that has an obstacle in front of it or close beside that."""
    return _blocked(tumor_points[:: len(tumor_points) // 30 + 1], obstacles, views, 3 * _BLOCKING_MM)


def _hidden_share(pair: ClosestPair, obstacles: np.ndarray, views: np.ndarray) -> np.ndarray:
    """For each view, the share of the gap that has an obstacle in front of it."""
    return _blocked(np.linspace(pair.tumor_point, pair.tract_point, 5), obstacles, views, _BLOCKING_MM)


def _blocked(targets: np.ndarray, obstacles: np.ndarray, views: np.ndarray, reach_mm: float) -> np.ndarray:
    obstacles = obstacles[:: len(obstacles) // _MOST_OBSTACLES + 1]
    hidden = []
    for target in targets:
        offsets = (obstacles - target).astype(np.float32)
        ahead = offsets @ views.T.astype(np.float32)
        aside_squared = (offsets**2).sum(axis=1)[:, None] - ahead**2
        hidden.append(((ahead > 2 * reach_mm) & (aside_squared < reach_mm**2)).any(axis=0))
    return np.asarray(np.mean(hidden, axis=0))

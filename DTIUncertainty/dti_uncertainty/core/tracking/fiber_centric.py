"""The fiber-centric map: each voxel holds the reproducibility of the best path through it."""

import functools
from collections.abc import Sequence

import numpy as np

from ...model.geometry.grid import Grid, Volume
from ..jit import kernel
from ..voxel_walk import begin_walk, flat_index, move, to_index

_LEAST_SHARE = np.float32(1e-6)  # a path that scores 0 is still part of the tract


@kernel
def _raise_to(points: np.ndarray, inverse: np.ndarray, score: float, best: np.ndarray) -> None:
    b = to_index(inverse, points[0, 0], points[0, 1], points[0, 2])
    for n in range(len(points)):
        a, b = b, to_index(inverse, points[n, 0], points[n, 1], points[n, 2])
        moves, voxel, times, fixed = begin_walk(a, b)
        for _ in range(moves if n else 1):  # the first point is a move of no length
            voxel, times = move(voxel, times, fixed)
            if flat_index(voxel, best.shape) >= 0:
                best[voxel] = max(best[voxel], score)


class BestScores:
    """The highest score per voxel, and every path's score. One thread uses it."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.best = np.full(grid.shape, -np.inf, np.float32)
        self.scores = [np.zeros(0, np.float32)]

    def add(self, points: np.ndarray, offsets: np.ndarray, scores: np.ndarray) -> None:
        """Take paths with one float32 score each."""
        inverse = self.grid.inverse
        for path, score in zip(np.split(points, offsets[1:])[:-1], scores.tolist(), strict=True):
            _raise_to(path, inverse, score, self.best)
        self.scores.append(scores)


def best_map(parts: Sequence[BestScores]) -> Volume | None:
    """Return the map of each voxel's best score (0 to 1), cropped to the tract; None without a path."""
    best = functools.reduce(np.maximum, (part.best for part in parts))
    shares = np.where(best < 0, 0, np.maximum(best, _LEAST_SHARE))
    return Volume(shares, parts[0].grid).cropped(padding=1) if shares.any() else None


def score_ranks(parts: Sequence[BestScores], scores: np.ndarray) -> np.ndarray:
    """For each score, the share of all paths that score no higher, so that the best has 1."""
    every = np.sort(np.concatenate([scores for part in parts for scores in part.scores]))
    return np.asarray(np.searchsorted(every, scores, side="right") / max(len(every), 1), np.float32)


def fiber_centric_map(parts: Sequence[BestScores]) -> Volume | None:
    """Return the map of each voxel's best score as a rank, cropped to the tract; None without a path."""
    ranks = score_ranks(parts, functools.reduce(np.maximum, (part.best for part in parts)))
    return Volume(ranks, parts[0].grid).cropped(padding=1) if ranks.any() else None

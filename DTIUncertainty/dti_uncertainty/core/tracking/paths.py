"""ConTrack's paths: the stretch of a fiber that joins its regions, and its score."""

import math
from dataclasses import dataclass

import numpy as np

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ..jit import kernel
from ..voxel_walk import flat_index, to_index
from .bingham import log_normalizers
from .bingham_source import Bingham
from .regions import Regions, passes


@kernel
def _find_stretches(
    points: np.ndarray, offsets: np.ndarray, seeds: np.ndarray, targets: Regions, stretches: np.ndarray
) -> None:
    for fiber in range(len(seeds)):
        first, end, (x, y, z) = offsets[fiber], offsets[fiber + 1], seeds[fiber]
        seed = first
        while seed < end - 1 and not (points[seed, 0] == x and points[seed, 1] == y and points[seed, 2] == z):
            seed += 1
        low = high = seed
        for target in range(len(targets.records)):
            for away in range(1, end - first):
                ahead, back = seed + away, seed - away
                if ahead < end and passes(targets, target, points, ahead - 1, ahead + 1):
                    high = max(high, ahead)
                    break
                if back >= first and passes(targets, target, points, back, back + 2):
                    low = min(low, back)
                    break
        stretches[fiber, 0], stretches[fiber, 1] = low, high + 1


def joining_stretches(fibers: Bundle, seeds: np.ndarray, targets: Regions) -> Bundle:
    """Each fiber from its seed, one of the (n, 3) float32 points, to where it first meets every target."""
    stretches = np.empty((len(fibers), 2), np.int64)
    _find_stretches(fibers.points, fibers.offsets, seeds, targets, stretches)
    counts = stretches[:, 1] - stretches[:, 0]
    offsets = np.concatenate([[0], np.cumsum(counts)])
    rows = np.repeat(stretches[:, 0] - offsets[:-1], counts) + np.arange(offsets[-1])
    return Bundle(np.take(fibers.points, rows, axis=0), offsets)


@kernel
def _add_terms(
    points: np.ndarray, offsets: np.ndarray, inverse: np.ndarray, rows: np.ndarray, density: Bingham,
    tangent_logs: np.ndarray, turn_log: float, penalty: float, scores: np.ndarray,
) -> None:  # fmt: skip
    for path in range(len(scores)):
        total = hx = hy = hz = 0.0
        for n in range(offsets[path], offsets[path + 1] - 1):
            x, y, z = (
                points[n + 1, 0] - points[n, 0],
                points[n + 1, 1] - points[n, 1],
                points[n + 1, 2] - points[n, 2],
            )
            middle = to_index(inverse, points[n, 0] + x / 2, points[n, 1] + y / 2, points[n, 2] + z / 2)
            voxel = math.floor(middle[0] + 0.5), math.floor(middle[1] + 0.5), math.floor(middle[2] + 0.5)
            row = rows[voxel] if flat_index(voxel, rows.shape) >= 0 else -1
            length = math.sqrt(x * x + y * y + z * z)
            tx, ty, tz = x / length, y / length, z / length
            if row >= 0:
                m = density.matrices[row]
                total -= m[0] * tx * tx + m[3] * ty * ty + m[5] * tz * tz + tangent_logs[row]
                total -= 2 * (m[1] * tx * ty + m[2] * tx * tz + m[4] * ty * tz)
            else:
                total -= math.log(4 * math.pi)
            if n > offsets[path]:
                total -= density.turn * (1 - (tx * hx + ty * hy + tz * hz) ** 2) + turn_log
            total -= penalty * length
            hx, hy, hz = tx, ty, tz
        scores[path] = total


@dataclass(frozen=True, eq=False)
class Scoring:
    """Scores paths. ``tangent_logs`` are the densities' log normalizers; ``length_penalty`` is per mm."""

    rows: Volume
    density: Bingham
    tangent_logs: np.ndarray
    length_penalty: float

    def scores(self, paths: Bundle) -> np.ndarray:
        """Per path, the float32 log of its tangents' and turns' densities, less the length penalty.

        A segment is scored in the voxel of its middle. Where no tensor was fitted, all tangents are alike.
        """
        # A turn has the Watson density on the forward half of the sphere.
        turn_log = log_normalizers(np.full((1, 2), self.density.turn))[0] - math.log(2)
        scores = np.empty(len(paths), np.float32)
        places = paths.points, paths.offsets, self.rows.grid.inverse, self.rows.data
        _add_terms(*places, self.density, self.tangent_logs, turn_log, self.length_penalty, scores)
        return scores

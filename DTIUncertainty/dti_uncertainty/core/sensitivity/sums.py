"""Features that are sums over fibers, points, voxels or pairs of fibers, along one row of cuts."""

from typing import Any, NamedTuple

import numpy as np

from ...model.analysis.sensitivity import NEVER
from ..jit import inlined, inner, kernel
from ..voxel_walk import begin_walk, flat_index, move, to_index
from .cuts import Fibers, changed

SUMS = ("fibers", "points", "length", "squared_length", "fa", "md")


@kernel
def sum_row(fibers: Fibers, running: np.ndarray, cuts: np.ndarray, sums: np.ndarray) -> None:
    """Fill ``sums`` (cells, SUMS). ``running`` (points + 1, 3) sums length, FA and MD before each point."""
    for cell in range(len(cuts)):
        count = points = length = squared = fa = md = 0.0
        for fiber in range(len(fibers.seeds)):
            if cuts[cell, fiber, 0] >= 0:
                seed = fibers.seeds[fiber]
                first, last = seed - cuts[cell, fiber, 0], seed + cuts[cell, fiber, 1]
                own = running[last, 0] - running[first, 0]
                count, points, length = count + 1, points + last - first + 1, length + own
                squared += own * own
                fa += running[last + 1, 1] - running[first, 1]
                md += running[last + 1, 2] - running[first, 2]
        row = sums[cell]
        row[0], row[1], row[2], row[3], row[4], row[5] = count, points, length, squared, fa, md


class Visits(NamedTuple):
    """The voxels of each fiber, once each."""

    offsets: np.ndarray  # per fiber, into the rows of the other two
    voxels: np.ndarray
    steps: np.ndarray  # (visits, 2): after how many steps back or ahead the fiber is there, or NEVER


@kernel
def list_visits(
    fibers: Fibers, inverse: np.ndarray, shape: tuple[int, ...], latest: np.ndarray, visits: Visits
) -> int:
    """Fill ``visits`` if it has room, and return their number. ``latest``, per voxel, starts at -1."""
    count, points = 0, fibers.points
    for fiber in range(len(fibers.seeds)):
        visits.offsets[fiber], seed = count, fibers.seeds[fiber]
        for side in range(2):
            b = to_index(inverse, points[seed, 0], points[seed, 1], points[seed, 2])
            for step in range(fibers.offsets[fiber + 1] - seed if side else seed - fibers.offsets[fiber] + 1):
                n = seed + (2 * side - 1) * step
                a, b = b, to_index(inverse, points[n, 0], points[n, 1], points[n, 2])
                moves, voxel, times, fixed = begin_walk(a, b)
                for _ in range(moves if step else 1):  # the seed is a move of no length
                    voxel, times = move(voxel, times, fixed)
                    place = flat_index(voxel, shape)
                    if place < 0:
                        continue
                    if latest[place] < visits.offsets[fiber]:
                        latest[place] = count
                        count += 1
                        if count <= len(visits.voxels):
                            visits.voxels[count - 1] = place
                            visits.steps[count - 1, 0] = visits.steps[count - 1, 1] = NEVER
                    if count <= len(visits.voxels):
                        visits.steps[latest[place], side] = min(visits.steps[latest[place], side], step)
    visits.offsets[len(fibers.seeds)] = count
    return count


@kernel
def count_row(visits: Visits, cuts: np.ndarray, density: np.ndarray, counts: np.ndarray) -> None:
    """Fill ``counts`` (cells, 2): the voxels with a fiber, and the sum of ``density``, which starts at 0."""
    filled = total = 0
    for cell in range(len(cuts)):
        for fiber in range(cuts.shape[1]):
            if not changed(cuts, cell, fiber):
                continue
            back, ahead = cuts[cell, fiber, 0], cuts[cell, fiber, 1]
            was_back = cuts[cell - 1, fiber, 0] if cell else -1
            was_ahead = cuts[cell - 1, fiber, 1] if cell else -1
            for n in range(visits.offsets[fiber], visits.offsets[fiber + 1]):
                steps = visits.steps[np.uint64(n)]
                now = (back >= steps[0]) | (ahead >= steps[1])
                if now != ((was_back >= steps[0]) | (was_ahead >= steps[1])):
                    voxel, change = visits.voxels[n], 1 if now else -1
                    density[voxel] += change
                    filled += change * (density[voxel] == now)
                    total += change
        counts[cell, 0], counts[cell, 1] = filled, total


class Ends(NamedTuple):
    """The end points of the fibers that are accepted at the moment."""

    points: np.ndarray  # (6, fibers) float32: first and last, packed to the front
    fibers: np.ndarray  # whose they are
    places: np.ndarray  # per fiber, its column or -1
    distances: np.ndarray  # float32 scratch


@inlined
def _gap(p: Any, at: int, n: int, q: Any) -> Any:
    x, y, z = p[at][n] - q[0], p[at + 1][n] - q[1], p[at + 2][n] - q[2]
    return np.sqrt(x * x + y * y + z * z)


@inner
def _to_all(ends: Ends, count: int) -> float:
    """The summed end-point distances of column ``count`` to those before it."""
    e, d = ends.points, ends.distances
    p = e[0], e[1], e[2], e[3], e[4], e[5]
    first, last = (e[0, count], e[1, count], e[2, count]), (e[3, count], e[4, count], e[5, count])
    for n in range(count):
        same, crossed = _gap(p, 0, n, first) + _gap(p, 3, n, last), _gap(p, 0, n, last) + _gap(p, 3, n, first)
        d[n] = same if same < crossed else crossed
    total = np.int64(0)
    for n in range(count):  # in whole 2⁻¹⁶ mm, so that a pair is later taken out exactly as it was put in
        total += np.int32(d[n] * np.float32(65536))
    return float(total / 65536)


@kernel
def pair_row(fibers: Fibers, chosen: np.ndarray, cuts: np.ndarray, ends: Ends, means: np.ndarray) -> None:
    """Fill ``means`` with the mean end-point distance over all pairs of the chosen fibers, or NaN."""
    count, total = 0, 0.0
    for cell in range(len(cuts)):
        for fiber in chosen:
            if not changed(cuts, cell, fiber):
                continue
            if cell and cuts[cell - 1, fiber, 0] >= 0:
                count -= 1
                place = ends.places[fiber]
                for c in range(6):
                    ends.points[c, place], ends.points[c, count] = (
                        ends.points[c, count],
                        ends.points[c, place],
                    )
                ends.fibers[place] = ends.fibers[count]
                ends.places[ends.fibers[place]] = place
                total -= _to_all(ends, count)
        for fiber in chosen:
            if changed(cuts, cell, fiber) and cuts[cell, fiber, 0] >= 0:
                for axis in range(3):
                    seed = fibers.seeds[fiber]
                    ends.points[axis, count] = fibers.points[seed - cuts[cell, fiber, 0], axis]
                    ends.points[3 + axis, count] = fibers.points[seed + cuts[cell, fiber, 1], axis]
                ends.fibers[count], ends.places[fiber] = fiber, count
                total += _to_all(ends, count)
                count += 1
        means[cell] = total / (count * (count - 1) / 2) if count > 1 else np.nan

"""The kernel that finds the fibers nearest to a tumor.

For any set, d²(p) - |p|² is concave. So squared distances at the corners of a cell or the ends of a segment
give a tight lower bound in between, and exact distances are needed for a few samples only.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...model.geometry.surface import CONTACT_MM, SAMPLE_MM
from ..jit import inlined, inner, kernel
from ..voxel_walk import to_index
from .tree import Tree, nearest_on_surface

NODE_MM = 2.0


class Target(NamedTuple):
    """A tumor, and one thread's lazily filled squared distances to it on an RAS-aligned grid."""

    tree: Tree
    occupancy: np.ndarray
    inverse: np.ndarray  # of the occupancy's grid
    origin: tuple[float, ...]
    squares: np.ndarray  # negative until known
    stack: np.ndarray


@inlined
def _corner_weight(corner: int, fi: float, fj: float, fk: float) -> float:
    return (fi if corner & 4 else 1 - fi) * (fj if corner & 2 else 1 - fj) * (fk if corner & 1 else 1 - fk)


@inner
def _exact(target: Target, p: Any, limit: float) -> tuple[float, Any]:
    """Return the squared distance and nearest point as ``nearest_on_surface`` does, but 0 inside."""
    x, y, z = to_index(target.inverse, p[0], p[1], p[2])
    shape = target.occupancy.shape
    if 0 <= x < shape[0] - 1 and 0 <= y < shape[1] - 1 and 0 <= z < shape[2] - 1:
        i, j, k, value = int(x), int(y), int(z), 0.0
        for c in range(8):
            corner = target.occupancy[i + (c >> 2), j + (c >> 1 & 1), k + (c & 1)]
            value += corner * _corner_weight(c, x - i, y - j, z - k)
        if value >= 0.5:
            return 0.0, p
    return nearest_on_surface(target.tree, p, limit, target.stack)


@inner
def square_at_least(target: Target, points: np.ndarray, n: int) -> float:
    """A lower bound of a point's squared distance."""
    origin, squares = target.origin, target.squares
    x, y, z = points[n, 0] - origin[0], points[n, 1] - origin[1], points[n, 2] - origin[2]
    x, y, z = x / NODE_MM, y / NODE_MM, z / NODE_MM
    if not (
        0 <= x < squares.shape[0] - 1 and 0 <= y < squares.shape[1] - 1 and 0 <= z < squares.shape[2] - 1
    ):
        return 0.0
    fi, fj, fk = x - int(x), y - int(y), z - int(z)
    total = -(NODE_MM**2) * (fi * (1 - fi) + fj * (1 - fj) + fk * (1 - fk))
    for c in range(8):
        i, j, k = int(x) + (c >> 2), int(y) + (c >> 1 & 1), int(z) + (c & 1)
        if squares[i, j, k] < 0:
            node = origin[0] + i * NODE_MM, origin[1] + j * NODE_MM, origin[2] + k * NODE_MM
            squares[i, j, k] = _exact(target, node, np.inf)[0]
        total += squares[i, j, k] * _corner_weight(c, fi, fj, fk)
    return max(total, 0.0)


@inner
def _fiber_at_least(target: Target, points: np.ndarray, step: float, guess: int) -> tuple[float, int]:
    """A lower bound of the squared distance of a fiber's points, and the point at which it is reached."""
    at = min(guess, len(points) - 1)
    least, n = math.sqrt(square_at_least(target, points, at)), 0
    while n < len(points):
        here = math.sqrt(square_at_least(target, points, n))
        if here < least:
            least, at = here, n
        n += 1 + int((here - least) / step)  # the points skipped cannot be nearer than ``least``
    return least**2, at


@inner
def fiber_distance(target: Target, points: np.ndarray, at: int, pair: np.ndarray) -> float:
    """The fiber's distance. Fills ``pair`` (2, 3) with the tumor's point and the fiber's."""
    fiber_point = np.float64(points[at, 0]), np.float64(points[at, 1]), np.float64(points[at, 2])
    best, tumor_point = _exact(target, fiber_point, np.inf)
    after = square_at_least(target, points, 0)
    for n in range(len(points) - 1):
        if best <= CONTACT_MM**2:
            break
        before, after = after, square_at_least(target, points, n + 1)
        a, b = points[n], points[n + 1]
        length = math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2 + (b[2] - a[2]) ** 2)
        if min(before, after) - length**2 / 4 >= best:
            continue
        parts = max(math.ceil(length / SAMPLE_MM - 1e-3), 1)
        for part in range(0 if n == 0 else 1, parts + 1):
            t = part / parts
            if (1 - t) * before + t * after - t * (1 - t) * length**2 < best:
                p = a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]), a[2] + t * (b[2] - a[2])
                squared, point = _exact(target, p, best)
                if squared < best:
                    best, tumor_point, fiber_point = squared, point, p
    contact = best <= CONTACT_MM**2
    for axis in range(3):
        pair[0, axis], pair[1, axis] = (fiber_point if contact else tumor_point)[axis], fiber_point[axis]
    return 0.0 if contact else math.sqrt(best)


@kernel
def bound_fibers(
    target: Target,
    points: np.ndarray,
    offsets: np.ndarray,
    step: float,
    bounds: np.ndarray,
    places: np.ndarray,
) -> None:
    """A lower bound of each fiber's distance, and where it is reached. No segment is over ``step`` long."""
    at = 0
    for fiber in range(len(offsets) - 1):
        squared, at = _fiber_at_least(target, points[offsets[fiber] : offsets[fiber + 1]], step, at)
        bound = math.sqrt(max(squared - step**2 / 4, 0.0))
        bounds[fiber], places[fiber] = (bound if bound > CONTACT_MM else 0.0), at


@kernel
def measure_nearest(
    target: Target,
    points: np.ndarray,
    offsets: np.ndarray,
    bounds: np.ndarray,
    places: np.ndarray,
    order: np.ndarray,
    distances: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """Merge fibers, taken in ``order`` of their bounds, into the ascending ``distances`` and their ``pairs``.

    The last row of both is scratch.
    """
    last = len(distances) - 1
    for fiber in order:
        if bounds[fiber] >= distances[last - 1]:
            break
        own = points[offsets[fiber] : offsets[fiber + 1]]
        distances[last] = fiber_distance(target, own, places[fiber], pairs[last])
        for n in range(last, 0, -1):
            if distances[n] >= distances[n - 1]:
                break
            distances[n], distances[n - 1] = distances[n - 1], distances[n]
            for end in range(2):
                for axis in range(3):
                    pairs[n, end, axis], pairs[n - 1, end, axis] = (
                        pairs[n - 1, end, axis],
                        pairs[n, end, axis],
                    )

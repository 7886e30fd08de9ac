"""The distance to a tract at every vertex of a tumor's surface, in mm."""

import numpy as np

from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.surface import CONTACT_MM, Surface, Tumor
from .map_samples import reached_voxels
from .samples import fiber_steps, step_samples
from .triangles import dot

_BLOCK_PAIRS = 60_000  # compared all at once


def distances_to_map(tumor: Tumor, map: Volume, level: float) -> np.ndarray | None:
    """Return each tumor vertex's distance to the voxels that reach ``level``; None if none does.

    As in the distance graph it is measured to their centres, after subdividing those coarser than 1 mm.
    A vertex that lies in one of the voxels has 0.
    """
    if (tract := reached_voxels(map, level)) is None:
        return None
    vertices = tumor.surface.vertices
    return np.where(tract.mask.contains(vertices), 0.0, nearest_distances(vertices, tract.samples))


def distances_to_fibers(tumor: Tumor, bundle: Bundle) -> np.ndarray | None:
    """Return each tumor vertex's distance to the fibers, 0 on contact; None if there are no fibers."""
    if not len(bundle):
        return None
    distances = nearest_distances(tumor.surface.vertices, step_samples(*fiber_steps(bundle))[0])
    return np.where(distances <= CONTACT_MM, 0.0, distances)


def risk_area_mm2(surface: Surface, distances: np.ndarray, risk_distance_mm: float) -> float:
    """The area that is within the risk distance, with the vertices' distances linear over each triangle."""
    first, second, third = (distances <= risk_distance_mm).take(surface.triangles.T)
    surface = Surface(surface.vertices, surface.triangles.compress(first | second | third, axis=0))
    nearest, middle, far = np.sort(distances[surface.triangles], axis=1).T - risk_distance_mm
    shares = (far <= 0).astype(float)
    one, two = (nearest <= 0) & (middle > 0), (middle <= 0) & (far > 0)
    shares[one] = nearest[one] ** 2 / ((middle - nearest) * (far - nearest))[one]
    shares[two] = 1 - far[two] ** 2 / ((far - nearest) * (far - middle))[two]
    return float(shares @ surface.triangle_areas())


def nearest_distances(points: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The exact distance from each of (n, 3) points to the nearest of (m, 3) targets; n, m > 0."""
    gaps = points - targets.take(nearest_targets(points, targets), axis=0)
    return np.asarray(np.sqrt(dot(gaps, gaps)))


def nearest_targets(points: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each of (n, 3) points, the row of the nearest of (m, 3) targets; n, m > 0.

    A k-d tree would visit many leaves, since the two clouds lie apart.
    The points are halved again and again, and each half keeps only the targets that can be nearest to it.
    """
    nearest = np.empty(len(points), np.intp)
    blocks = [(np.arange(len(points)), targets, np.arange(len(targets)))]
    while blocks:
        rows, candidates, numbers = blocks.pop()
        block = points.take(rows, axis=0)
        axes = np.ascontiguousarray(block.T)
        low, high = axes.min(axis=1), axes.max(axis=1)
        centre = (low + high) / 2
        is_kept = _may_be_nearest(candidates - centre, (high - low) / 2)
        candidates, numbers = candidates.compress(is_kept, axis=0), numbers.compress(is_kept)
        if len(rows) == 1 or len(rows) * len(candidates) <= _BLOCK_PAIRS:
            nearest[rows] = numbers.take(_compare_all(block - centre, candidates - centre))
        else:
            order = np.argpartition(axes[(high - low).argmax()], len(rows) // 2)
            blocks += [(rows[half], candidates, numbers) for half in np.split(order, [len(rows) // 2])]
    return nearest


def _may_be_nearest(targets: np.ndarray, half_sides: np.ndarray) -> np.ndarray:
    """Flag targets that, somewhere in a box about the origin, beat the one that is nearest the origin."""
    squares = dot(targets, targets)
    best = squares.argmin()
    return np.asarray(squares - squares[best] <= 2 * (np.abs(targets - targets[best]) @ half_sides))


def _compare_all(points: np.ndarray, targets: np.ndarray) -> np.ndarray:
    scores = points @ targets.T
    scores -= dot(targets, targets) / 2
    return np.asarray(scores.argmax(axis=1))

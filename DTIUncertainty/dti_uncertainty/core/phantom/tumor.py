"""The tumor: how it displaces tissue, where to put it, and its true distance from a bundle.

Displacement keeps volume: what lay at distance r from the centre moves out to the cube root of
r³ + displacement x radius³. Since that keeps the order of distances, the true distance stays exact.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ...model.errors import InputError
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Mask
from ...model.scans.phantom import PhantomBundle, PhantomTumor
from .tube import Tube, lengths, unit


def displaced(points: np.ndarray, tumor: PhantomTumor | None) -> np.ndarray:
    """Where the tumor pushes (..., 3) points."""
    return tumor.moved(points) if tumor and tumor.displacement else points


def undisplaced(points: np.ndarray, tumor: PhantomTumor | None) -> np.ndarray:
    """Where (..., 3) points lay before."""
    return tumor.moved(points, -1) if tumor and tumor.displacement else points


def compression(points: np.ndarray, tumor: PhantomTumor | None, reach_mm: float = 0) -> np.ndarray:
    """The most that lengths outside the tumor were shortened within reach of (n, 3) points, as a factor."""
    if tumor is None:
        return np.ones(len(points))
    distances = np.maximum(lengths(points - tumor.centre) - reach_mm, tumor.radius_mm)
    return np.asarray((1 - tumor.added_mm3 / distances**3) ** (-2 / 3))


def turned(directions: np.ndarray, points: np.ndarray, tumor: PhantomTumor | None) -> np.ndarray:
    """(n, 3) directions of undisplaced fibers, once these have been pushed to ``points``."""
    if tumor is None:
        return directions
    outward = unit(points - tumor.centre)
    lost = np.einsum("nx,nx->n", directions, outward) * (1 - compression(points, tumor) ** -1.5)
    return unit(directions - lost[:, None] * outward)


def outside_mm(points: np.ndarray, tumor: PhantomTumor) -> np.ndarray:
    """The distance of (..., 3) points from the tumor; negative inside."""
    return np.asarray(
        np.min([lengths(points - ball.centre) - ball.radius_mm for ball in tumor.balls], axis=0)
    )


def signed_gap(tube: Tube, tumor: PhantomTumor) -> float:
    """From the tumor to the displaced bundle; negative where they overlap."""
    gaps = (
        np.cbrt(tube.distance(np.array(ball.centre)) ** 3 + tumor.added_mm3) - ball.radius_mm
        for ball in tumor.balls
    )
    return float(min(gaps))


def placed_beside(
    tumor: PhantomTumor, bundle: PhantomBundle, gap_mm: float, at: float = 0.5, towards: ArrayLike = (1, 0, 0)
) -> PhantomTumor:
    """The tumor with its centre moved, so that its true distance from the bundle is ``gap_mm``.

    It leaves the backbone squarely, at the share ``at`` of its length, on the side of ``towards``.
    """
    tube = Tube(bundle)
    start, tangent = tube.points[tube.index_at(at)], tube.tangents[tube.index_at(at)]
    side = np.cross(tangent, np.cross(np.asarray(towards, dtype=float), tangent))
    if lengths(side) < 1e-3:
        side = np.cross(tangent, np.eye(3)[np.abs(tangent).argmin()])

    def moved(offset: float) -> PhantomTumor:
        return replace(tumor, centre=tuple(start + offset * unit(side)))

    def excess(offset: float) -> float:
        return signed_gap(tube, moved(offset)) - gap_mm

    clear = next((offset for offset in range(0, 400, 2) if excess(offset) > 0), 0)
    if not clear:
        raise InputError(f"The tumor cannot lie {gap_mm:g} mm from '{bundle.name}'. Choose another gap.")
    return moved(optimize.brentq(excess, clear - 2, clear, xtol=1e-4))


def tumor_mask(tumor: PhantomTumor, spacing_mm: float) -> Mask:
    """The voxels whose centres are in the tumor."""
    corners = np.concatenate([ball.bounds() for ball in tumor.balls])
    grid = Grid.covering(corners.min(axis=0), corners.max(axis=0), spacing_mm)
    return Mask(Volume(outside_mm(grid.centres(), tumor) <= 0, grid), "Tumor")

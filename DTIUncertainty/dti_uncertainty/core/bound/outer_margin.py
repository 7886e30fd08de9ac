"""The outer margin: where the tract may be. The lower bound is the tumor's distance to it."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Grid, Volume
from ..boundary.parts import MOST_PARTS
from ..boundary.rays import Rays
from ..boundary.tube_field import tube_occupancy
from ..bundles.centerline import Centerline

BRIDGE_MM = 34.0

_FIXED_MM, _PER_VOXEL = 0.2, 0.35
_WATER_MM = 1.5
_BRANCH_SHARE, _DEEPEST_EDEMA_MM = 0.45, 15.0


def allowances_mm(grid: Grid, water: float, border_mm: float, tubes: int) -> tuple[float, float]:
    """How far the boundary, and how far a fiber, may lie inside the true border.

    The terms are for partial volume, for the border's blur in free water, and for a branch that edema may
    hide between the border and the tumor. A bundle that is one tube shows no sign of having branches.
    """
    blur = _FIXED_MM + _PER_VOXEL * float(np.sqrt(np.mean(grid.spacing**2)))
    branching = min(tubes - 1, MOST_PARTS - 1) / (MOST_PARTS - 1)
    hidden = _WATER_MM * water**2 + _BRANCH_SHARE * branching * water * min(border_mm, _DEEPEST_EDEMA_MM)
    return blur + hidden, blur / 2 + hidden


def bridged(rays: Rays, radii: np.ndarray) -> np.ndarray:
    """(planes, rays) radii with every dent shorter than ``BRIDGE_MM`` filled.

    Edema, infiltration and crossings hide a stretch of a tract; they do not narrow it.
    """
    planes = 2 * round(BRIDGE_MM / rays.line.positions_mm[1] / 2 - 0.5) + 1
    return np.asarray(ndimage.grey_closing(radii, size=(planes, 1), mode="nearest"))


def outer_occupancy(
    tubes: list[tuple[Rays, np.ndarray]], points: np.ndarray, allowances: tuple[float, float]
) -> Volume:
    """The tubes and the fiber points, each widened by its allowance."""
    widened = [_widened(rays, radii, allowances[0]) for rays, radii in tubes]
    return tube_occupancy(widened, points, allowances[1])


def _widened(rays: Rays, radii: np.ndarray, by_mm: float) -> tuple[Rays, np.ndarray]:
    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((1, 1), (0, 0)), mode="edge")

    line = Centerline(padded(rays.line.points), padded(rays.line.tangents), padded(rays.line.normals))
    line.points[[0, -1]] += np.array([[-by_mm], [by_mm]]) * line.tangents[[0, -1]]
    return replace(rays, line=line), padded(radii) + by_mm

"""A radial model of how a mass pushes the brain aside."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...model.geometry.surface import Tumor

FULL_PUSH = 0.98
_MOST_MASSES = 4


@dataclass(frozen=True, eq=False)
class Mass:
    """The ellipsoid with the centre, proportions and volume of one part of a tumor."""

    centre: np.ndarray
    to_ball: np.ndarray  # takes an offset from the centre to where the ellipsoid is the unit ball

    def moved(self, points: np.ndarray, share: float, back: bool) -> np.ndarray:
        """Return the points after ``share`` of its volume has grown, or before. Tissue keeps its volume."""
        offsets = points - self.centre
        cubes = np.maximum(np.linalg.norm(offsets @ self.to_ball, axis=-1, keepdims=True) ** 3, 1e-12)
        if back:
            moved = np.maximum(cubes * (1 - share), cubes - share)
        else:
            moved = np.minimum(cubes / (1 - share), cubes + share)
        return np.asarray(self.centre + offsets * np.cbrt(moved / cubes))


@dataclass(frozen=True, eq=False)
class Push:
    """``share`` of the masses' volume, from 0 to under 1, is new; the rest is tissue that was there."""

    masses: tuple[Mass, ...] = ()
    share: float = 0.0

    def apply(self, points: np.ndarray) -> np.ndarray:
        """Return where (..., 3) points of the brain without the tumor lie with it."""
        for mass in self.masses if self.share else ():
            points = mass.moved(points, self.share, back=False)
        return points

    def undo(self, points: np.ndarray) -> np.ndarray:
        """Return the exact inverse of ``apply``."""
        for mass in self.masses[::-1] if self.share else ():
            points = mass.moved(points, self.share, back=True)
        return points


def masses_of(tumor: Tumor | None) -> tuple[Mass, ...]:
    """Return one for each of the tumor's largest separate parts."""
    if tumor is None:
        return ()
    grid = tumor.occupancy.grid
    labels, _ = ndimage.label(tumor.occupancy.data >= 0.5, np.ones((3, 3, 3)))
    masses = []
    for label in 1 + np.argsort(-np.bincount(labels.ravel())[1:], kind="stable")[:_MOST_MASSES]:
        points = grid.to_ras(np.argwhere(labels == label))
        of_a_voxel = grid.affine[:3, :3] @ grid.affine[:3, :3].T / 12
        variances, axes = np.linalg.eigh(np.cov(points.T, bias=True) + of_a_voxel)
        radii = np.sqrt(variances)
        radii *= np.cbrt(len(points) * grid.voxel_volume / (4 / 3 * np.pi * radii.prod()))
        masses.append(Mass(points.mean(axis=0), axes / radii))
    return tuple(masses)

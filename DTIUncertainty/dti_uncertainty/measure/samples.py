"""The points that stand for fibers and for voxels when distances are measured."""

import itertools

import numpy as np

from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid
from ..model.geometry.surface import SAMPLE_MM
from .triangles import dot

VOXEL_SAMPLE_MM = 1.0
"""Coarser voxels are cut into the fewest equal parts that are no longer than this."""

_ROUNDING = 1e-3  # a length of 1 mm that was stored in single precision still counts as 1 mm


def fiber_steps(bundle: Bundle) -> tuple[np.ndarray, np.ndarray]:
    """Every point, (n, 3), and the step to the next one of its fiber, which is zero at the end."""
    points = bundle.points.astype(np.float64)
    steps = np.diff(points, axis=0, append=points[-1:])
    steps[bundle.offsets[1:] - 1] = 0
    return points, steps


def step_samples(starts: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut steps into parts of at most ``SAMPLE_MM``; return each part's start and its step's number."""
    parts = np.maximum(np.ceil(np.linalg.norm(steps, axis=1) / SAMPLE_MM - _ROUNDING), 1).astype(np.int64)
    owners = np.repeat(np.arange(len(parts)), parts)
    shares = (np.arange(len(owners)) - (np.cumsum(parts) - parts)[owners]) / parts[owners]
    return starts.take(owners, axis=0) + shares[:, None] * steps.take(owners, axis=0), owners


def voxel_offsets(grid: Grid) -> np.ndarray:
    """(n, 3) RAS vectors from a voxel's centre to the centres of its parts: one zero vector if it is fine."""
    parts = np.maximum(np.ceil(grid.spacing / VOXEL_SAMPLE_MM - _ROUNDING), 1)
    shares = list(itertools.product(*((np.arange(n) + 0.5) / n - 0.5 for n in parts)))
    return np.asarray(np.array(shares) @ grid.affine[:3, :3].T)


def voxel_centres(grid: Grid, chosen: np.ndarray) -> np.ndarray:
    """(n, 3) RAS centres of the flagged voxels, in the order of ``data[chosen]``."""
    return grid.to_ras(np.transpose(np.unravel_index(np.flatnonzero(chosen), grid.shape)))


class Clusters:
    """(n, 3) points gathered in cubes. Cubes that share a key only cost time.

    ``centres`` are the cubes' means, ``members`` each point's cube, ``radii`` its distance from that mean.
    """

    def __init__(self, points: np.ndarray, size_mm: float) -> None:
        i, j, k = np.floor(points.T / size_mm).astype(np.int64)
        _, self.members, counts = np.unique(
            (i << 40) + (j << 20) + k, return_inverse=True, return_counts=True
        )
        self.centres = np.stack([np.bincount(self.members, axis) / counts for axis in points.T], axis=1)
        gaps = points - self.centres.take(self.members, axis=0)
        self.radii = np.sqrt(dot(gaps, gaps))

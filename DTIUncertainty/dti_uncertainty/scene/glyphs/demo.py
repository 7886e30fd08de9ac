"""A generated scan in which a straight tract crosses a ring, and a second one at 60°."""

import numpy as np

from ...model.geometry.grid import Grid
from ...model.scans.dwi import DWI

ALONG, ACROSS = 1.7e-3, 0.3e-3
"""The fibers' diffusivities in mm²/s."""

SLANT = np.array([0.5, np.sqrt(0.75), 0])
"""The second tract's direction. The first runs along R, and the two cross at the origin."""

_GRID = Grid.covering((-28, -28, -6), (28, 28, 6), 2.0)
_DIRECTIONS, _B, _SNR = 64, 2000.0, 40
_TISSUE = 0.8e-3


def crossing_scan(grid: Grid = _GRID) -> DWI:
    """The tracts are sheets, 10 mm wide and the same at every height. The ring's radius is 22 mm."""
    heights = (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS
    turns, widths = np.arange(_DIRECTIONS) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - heights**2)
    directions = np.vstack([np.zeros(3), np.c_[widths * np.cos(turns), widths * np.sin(turns), heights]])
    b_values, points = np.r_[0, np.full(_DIRECTIONS, _B)], grid.centres()
    radii = np.linalg.norm(points[..., :2], axis=-1, keepdims=True)
    tracts = [(np.abs(radii - 22) <= 4, np.cross((0, 0, 1), points) / np.maximum(radii, 1))]
    for axis in (np.array([1.0, 0, 0]), SLANT):
        tracts.append((np.abs(points @ np.cross((0, 0, 1), axis))[..., None] <= 5, axis))
    fibers = sum(
        inside * np.exp(-b_values * (ACROSS + (ALONG - ACROSS) * (axes @ directions.T) ** 2))
        for inside, axes in tracts
    )
    count = np.sum([inside for inside, _ in tracts], axis=0)
    signal = np.where(count > 0, fibers / np.maximum(count, 1), np.exp(-b_values * _TISSUE))
    real, imaginary = np.random.default_rng(0).standard_normal((2, *signal.shape)) / _SNR
    noisy = (1000 * np.hypot(signal + real, imaginary)).astype(np.float32)
    return DWI(noisy, grid, b_values, directions, "Generated crossing")

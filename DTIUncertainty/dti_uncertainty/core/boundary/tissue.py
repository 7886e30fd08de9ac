"""The diffusion tensors around a bundle, on its fine grid."""

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Grid, Volume
from ..diffusion.eigen import decompose
from ..diffusion.measures import MM2_PER_S


class Tissue:
    """One row per chosen voxel. ``rows`` takes a flat voxel number to its row, or to -1.

    ``tensors`` is [i, j, k, 6] in mm²/s and RAS; those here are in 10⁻³ mm²/s. Voxels outside the scan or
    without a fit get no row.
    """

    def __init__(self, tensors: Volume, grid: Grid, chosen: np.ndarray) -> None:
        index = tensors.grid.to_index(grid.to_ras(np.argwhere(chosen))).T

        def sampled(values: np.ndarray) -> np.ndarray:
            return np.asarray(ndimage.map_coordinates(values, index, float, order=1, mode="grid-constant"))

        # Dividing by the fitted share keeps the diffusivity true at the mask's edge.
        share = sampled(np.asarray(tensors.data.any(axis=-1), np.float32))
        fitted = share >= 0.5
        values = np.column_stack([sampled(tensors.data[..., c])[fitted] for c in range(6)])
        self._tensors = values / (share[fitted, None] * MM2_PER_S)
        self._shape = grid.shape
        self.voxels = np.flatnonzero(chosen)[fitted]
        self.rows = np.full(chosen.size, -1, np.int32)
        self.rows[self.voxels] = np.arange(len(self.voxels))
        eigenvalues, self.directions = _decomposed(self._tensors)
        self.eigenvalues = np.maximum(eigenvalues, 1e-9)
        self.md = self.eigenvalues.mean(axis=1)
        self.fa = np.sqrt(1.5 * self.eigenvalues.var(axis=1) / np.mean(self.eigenvalues**2, axis=1))

    def normals(self) -> np.ndarray:
        """(rows, 3): the direction of least diffusion."""
        return _decomposed(-self._tensors)[1]

    def rows_in(self, flags: np.ndarray) -> np.ndarray:
        """The rows of the voxels that are flagged on the grid."""
        return np.flatnonzero(flags.ravel()[self.voxels])

    def beside(self, rows: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The rows that lie an (i, j, k) step from these, or -1. The step must stay in the grid."""
        _, height, depth = self._shape
        return np.asarray(self.rows[self.voxels[rows] + (step[0] * height + step[1]) * depth + step[2]])

    def on_grid(self, flags: np.ndarray) -> np.ndarray:
        """Return one flag per row as an [i, j, k] mask."""
        mask = np.zeros(self._shape, bool)
        mask.flat[self.voxels[flags]] = True
        return mask


def steps_within(voxels: float) -> np.ndarray:
    """(n, 3): the whole steps, other than none, that are at most this long."""
    steps = np.argwhere(np.ones((2 * int(voxels) + 1,) * 3)) - int(voxels)
    return np.asarray(steps[steps.any(axis=1) & (np.linalg.norm(steps, axis=1) <= voxels)])


def _decomposed(tensors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    eigenvalues, directions = np.empty((2, len(tensors), 3))
    decompose(tensors, eigenvalues, directions)
    return eigenvalues, directions

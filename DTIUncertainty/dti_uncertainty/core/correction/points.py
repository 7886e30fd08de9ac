"""A coarse copy of a scan, and the points of its brain at which volumes are compared.

A volume's place has nine parameters, each in mm at the brain's typical radius: three shifts, three turns, and
the slopes along R, A and S of a displacement along the phase-encoding axis.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...model.geometry.grid import Grid, Volume
from .interpolation import read_smoothly

RIGID, PARAMETERS = 6, 9
_BLOCKS_A_SIDE = 4


class Coarsening:
    """Blurs images of one grid, and reads them on a coarser one with the same extent."""

    def __init__(self, grid: Grid, voxel_mm: float) -> None:
        self._weights, scaling = [], np.eye(4)
        for axis, (size, spacing) in enumerate(zip(grid.shape, grid.spacing, strict=True)):
            count = size if spacing > 0.85 * voxel_mm else max(round(size * spacing / voxel_mm), 1)
            stride = size / count
            scaling[axis, [axis, 3]] = stride, (stride - 1) / 2
            apart = np.arange(size) - (np.arange(count)[:, None] * stride + scaling[axis, 3])
            weights = np.exp(-0.5 * (apart / (0.55 * stride)) ** 2) * (np.abs(apart) < 2.5 * stride)
            weights = weights if count < size else np.eye(size)
            self._weights.append((weights / weights.sum(axis=1, keepdims=True)).astype(np.float32))
        self.grid = Grid(tuple(len(weights) for weights in self._weights), grid.affine @ scaling)

    def __call__(self, image: np.ndarray) -> np.ndarray:
        """Return a float32 image on the coarser grid, in C order."""
        first, second, third = self._weights
        return np.ascontiguousarray(np.tensordot(third, second @ (image.T @ first.T), 1).T)


@dataclass(frozen=True, eq=False)
class Points:
    """(n, 3) RAS points, and the frame in which the nine parameters move them."""

    places: np.ndarray
    centre: np.ndarray
    radius_mm: float

    @classmethod
    def of(cls, image: Volume, brain: np.ndarray, count: int, rim_mm: float = 5.0) -> "Points":
        """Return points in the brain and just around it, in random order and densest at the image's edges."""
        grid, random = image.grid, np.random.default_rng(0)
        steps = round(rim_mm / grid.spacing.mean())
        cells = np.argwhere(ndimage.binary_dilation(brain, iterations=steps) if steps else brain)
        edges = ndimage.gaussian_gradient_magnitude(image.data, 1, truncate=2)[*cells.T].astype(float)
        edges = np.minimum(edges, np.percentile(edges, 98)) + 0.3 * edges.mean() + 1e-30
        chosen = cells[random.choice(len(cells), count, p=edges / edges.sum())]
        inside = grid.to_ras(np.argwhere(brain))
        radius_mm = max(float(np.sqrt(inside.var(axis=0).mean())), 1.0)
        return cls(grid.to_ras(chosen + random.uniform(-0.5, 0.5, chosen.shape)), inside.mean(0), radius_mm)

    @cached_property
    def blocks(self) -> np.ndarray:
        """(blocks, n): 1 where a point lies in a block. Each block counts as one independent witness."""
        cuts = np.quantile(self.places, np.arange(1, _BLOCKS_A_SIDE) / _BLOCKS_A_SIDE, axis=0)
        numbers = (self.places[:, None] > cuts).sum(axis=1) @ _BLOCKS_A_SIDE ** np.arange(3)
        return np.equal.outer(np.arange(_BLOCKS_A_SIDE**3), numbers).astype(np.float32)

    def poses(self, parameters: np.ndarray) -> np.ndarray:
        """Return the rigid 4 x 4 matrices of (volumes, 6 or more) parameters."""
        matrices = np.tile(np.eye(4), (len(parameters), 1, 1))
        matrices[:, :3, :3] = Rotation.from_rotvec(parameters[:, 3:RIGID] / self.radius_mm).as_matrix()
        matrices[:, :3, 3] = parameters[:, :3] + self.centre - matrices[:, :3, :3] @ self.centre
        return matrices

    def eddy(self, parameters: np.ndarray, phase: np.ndarray) -> np.ndarray:
        """Return the 4 x 4 matrices of (volumes, 9) parameters' eddy currents along a unit RAS vector."""
        slopes = parameters[:, RIGID:] / self.radius_mm
        matrices = np.tile(np.eye(4), (len(parameters), 1, 1))
        matrices[:, :3] += phase[:, None] * np.c_[slopes, -slopes @ self.centre][:, None]
        return matrices

    @cached_property
    def _arms(self) -> np.ndarray:
        return np.ascontiguousarray((self.places - self.centre).T / self.radius_mm, np.float32)

    def effects(self, slopes: np.ndarray, phase: np.ndarray | None = None) -> np.ndarray:
        """Return how each parameter changes a value with these (3, n) RAS slopes: (9, n), or 6 if rigid."""
        (x, y, z), (a, b, c) = self._arms, slopes
        eddy = () if phase is None else self._arms * (phase.astype(np.float32) @ slopes)
        return np.array([a, b, c, y * c - z * b, z * a - x * c, x * b - y * a, *eddy])

    def mean_image(self, images: list[np.ndarray], grid: Grid, matrices: np.ndarray) -> Volume:
        """Return the mean of the moved images on their own grid, with NaN where one does not reach."""
        voxels = replace(self, places=grid.centres().reshape(-1, 3))
        total = sum(voxels.read([image], grid, m[None])[0] for image, m in zip(images, matrices, strict=True))
        return Volume(np.reshape(total, grid.shape) / np.float32(len(images)), grid)

    def read(self, images: list[np.ndarray], grid: Grid, matrices: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the (images, n) values at the moved points and their (images, 3, n) slopes; NaN outside."""
        out = np.empty((len(images), 4, len(self.places)), np.float32)
        for own, image, matrix in zip(out, images, grid.inverse @ matrices, strict=True):
            read_smoothly(image, matrix, self.places, own)
            own[1:] = matrix[:3, :3].T.astype(np.float32) @ own[1:]
        return out[:, 0], out[:, 1:]


def error_mm(covariances: np.ndarray) -> np.ndarray:
    """Return the root mean square displacement of the brain that (..., m, m) covariances stand for."""
    squares = np.array([1, 1, 1, 2, 2, 2, 1, 1, 1])  # a turn moves a point in two dimensions
    return np.asarray(np.sqrt(np.einsum("...aa->...a", covariances) @ squares[: covariances.shape[-1]]))

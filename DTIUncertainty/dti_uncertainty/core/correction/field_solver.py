"""The Gauss-Newton step that both estimators of distortion share, and the grids on which they work.

The phase-encoding axis is the last one of every array here. A field holds the shift, in voxels, of each
face between two voxels of a line, so it is one longer along that axis than its image.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, cg

from ...model.geometry.grid import Grid, Volume
from ..registration.images import resampled, rigid_matrix

_MOST_ITERATIONS, _TOLERANCE = 25, 0.05
_DAMPING = 1e-4  # It keeps a step finite where the images show nothing.
_LEVER_MM = 50.0  # A turn is counted by how far it moves a point at this distance.


def working_grid(grid: Grid, axis: int, voxel_mm: float) -> Grid:
    """Return a grid that fills the same box with ``axis`` last, and has no voxels under about this size."""
    order = [*(other for other in range(3) if other != axis), axis]
    sizes = np.array(grid.shape)[order]
    counts = np.clip(np.rint(sizes * grid.spacing[order] / voxel_mm), np.minimum(sizes, 4), sizes)
    to_index = np.diag([*(sizes / counts), 1.0])
    to_index[:3, 3] = (sizes / counts - 1) / 2
    return Grid(tuple(counts), grid.affine[:, [*order, 3]] @ to_index)


def smoothed(image: Volume, sigma_mm: float) -> Volume:
    """Return the image under a Gaussian blur."""
    data = ndimage.gaussian_filter(image.data, sigma_mm / image.grid.spacing, mode="nearest", truncate=3)
    return Volume(data, image.grid)


def values_on(volume: Volume, grid: Grid) -> np.ndarray:
    """Return the float64 values at a grid's centres. Beyond the volume, its outermost values go on."""
    to_index = volume.grid.inverse @ grid.affine
    return np.asarray(
        ndimage.affine_transform(volume.data, to_index, 0, grid.shape, np.float64, order=1, mode="nearest")
    )


def covered(source: Grid, grid: Grid) -> np.ndarray:
    """Return which of a grid's centres lie in the box of the source's voxels."""
    border = Volume(
        np.pad(np.ones(source.shape, np.float32), 1), source.part([-1] * 3, np.add(source.shape, 2))
    )
    return resampled(border, grid) > 0.6


def field_in_mm(field: np.ndarray, grid: Grid) -> Volume:
    """Return a working grid's field as millimetres that can be read on any grid."""
    return Volume(field * grid.spacing[2], grid.part([0, 0, -0.5], field.shape))


def field_on(millimetres: Volume, grid: Grid) -> np.ndarray:
    """Return the field of a working grid, from millimetres on any grid."""
    faces = grid.part([0, 0, -0.5], np.add(grid.shape, [0, 0, 1]))
    return np.asarray(values_on(millimetres, faces) / grid.spacing[2])


def roughness_matrix(grid: Grid, stiffness: float) -> sparse.dia_matrix:
    """Return R, such that ``field @ R @ field`` is the stiffness times the sum of the squared slopes."""
    shape = np.add(grid.shape, [0, 0, 1])
    diagonals, offsets = [np.zeros(shape.prod())], [0]
    for axis in np.flatnonzero(shape > 1):
        links = np.full(shape, stiffness * (grid.spacing[2] / grid.spacing[axis]) ** 2)
        np.moveaxis(links, axis, 0)[-1] = 0
        stride = int(shape[axis + 1 :].prod())
        onward, back = links.ravel(), np.roll(links, stride)
        diagonals[0] += onward + back.ravel()
        diagonals += [-onward, -back.ravel()]
        offsets += [-stride, stride]
    return sparse.dia_matrix((np.array(diagonals), offsets), (shape.prod(),) * 2)


def motion_slopes(image: np.ndarray, grid: Grid, centre: np.ndarray) -> np.ndarray:
    """Return (6, i, j, k): how the image changes when it is read further along, or about, each grid axis."""
    slopes = np.array(np.gradient(image, *grid.spacing))
    places = zip(grid.shape, grid.to_index(centre), grid.spacing / _LEVER_MM, strict=True)
    x, y, z = np.ix_(*((np.arange(size) - middle) * step for size, middle, step in places))
    turns = y * slopes[2] - z * slopes[1], z * slopes[0] - x * slopes[2], x * slopes[1] - y * slopes[0]
    return np.concatenate([slopes, turns])


def motion_axes(grid: Grid) -> np.ndarray:
    """Return the 6 x 6 matrix that takes amounts of ``motion_slopes`` to those along and about RAS."""
    axes = grid.affine[:3, :3] / grid.spacing
    return np.kron(np.diag([1, np.sign(np.linalg.det(axes))]), axes)


def small_motion(amounts: np.ndarray, grid: Grid, centre: np.ndarray) -> np.ndarray:
    """Return the 4 x 4 RAS matrix that goes with six amounts of ``motion_slopes``."""
    shift, turn = np.split(motion_axes(grid) @ amounts[:6], 2)
    return rigid_matrix(shift, np.degrees(turn / _LEVER_MM), centre)


@dataclass(frozen=True, eq=False)
class Misfit:
    """Each voxel's weighted misfit, and its slopes by all that is estimated.

    ``by_low`` and ``by_high`` are the slopes by the shifts of the voxel's two faces. ``by_others`` is
    (n, i, j, k), for n unknowns that hold for the whole image, such as the head's motion. Each of them is
    also drawn towards 0, by a cost of ``pull * (others + change) ** 2``.
    """

    values: np.ndarray
    by_low: np.ndarray
    by_high: np.ndarray
    by_others: np.ndarray
    others: np.ndarray | float = 0.0
    pull: np.ndarray | float = 0.0

    def equations_of_others(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the normal matrix and the cost's half slope, for the other unknowns alone."""
        design = self.by_others.reshape(len(self.by_others), self.values.size)
        matrix = design @ design.T + (self.pull + _DAMPING) * np.eye(len(design))
        return matrix, design @ self.values.ravel() + self.pull * self.others


def gauss_newton_step(
    misfit: Misfit, field: np.ndarray, roughness: sparse.dia_matrix
) -> tuple[np.ndarray, np.ndarray]:
    """Return the changes of the field and of the other unknowns that minimize misfit plus roughness.

    The misfit couples only neighbours on one line. Solving each line exactly is therefore a good
    preconditioner for conjugate gradients.
    """

    def on_faces(from_low: np.ndarray, from_high: np.ndarray | float) -> np.ndarray:
        sums = np.zeros(field.shape)
        sums[..., :-1] = from_low
        sums[..., 1:] += from_high
        return sums.ravel()

    low, high, size, count = misfit.by_low, misfit.by_high, field.size, len(misfit.by_others)
    normal, links = roughness.copy(), on_faces(low * high, 0.0)
    normal.data[0] += on_faces(low**2, high**2) + _DAMPING
    normal.data[-2] += links
    normal.data[-1] += np.roll(links, 1)
    lines = lapack.dpttrf(normal.data[0], normal.data[-2, :-1])[:2]
    mixed = np.reshape([on_faces(low * by, high * by) for by in misfit.by_others], (count, size))
    corner, by_others = misfit.equations_of_others()
    inverse_corner = np.linalg.inv(corner)

    def product(step: np.ndarray) -> np.ndarray:
        if not count:
            return np.asarray(normal @ step)
        shifts, amounts = step[:size], step[size:]
        return np.concatenate([normal @ shifts + amounts @ mixed, mixed @ shifts + corner @ amounts])

    def preconditioned(rest: np.ndarray) -> np.ndarray:
        return np.concatenate([lapack.dpttrs(*lines, rest[:size])[0], inverse_corner @ rest[size:]])

    by_field = on_faces(low * misfit.values, high * misfit.values) + roughness @ field.ravel()
    downhill = -np.concatenate([by_field, by_others])
    system, guide = (LinearOperator((size + count,) * 2, f, dtype=float) for f in (product, preconditioned))
    step = cg(system, downhill, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=guide)[0]
    return step[:size].reshape(field.shape), step[size:]

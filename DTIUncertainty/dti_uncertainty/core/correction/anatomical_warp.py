"""The distortion field from an anatomical image of any contrast.

Around each place, the anatomy is predicted as a linear mixture of the scan's baseline and its mean weighted
image. The field and the head's position are then changed so that the prediction fits better, and the
mixtures are found anew. The field is kept far stiffer than a reversed pair's, since no mixture is exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Grid, Volume
from ..registration.images import centre_of_mass, moved
from .distortion import Lines
from .field_solver import (
    Misfit,
    covered,
    field_in_mm,
    field_on,
    gauss_newton_step,
    motion_slopes,
    roughness_matrix,
    small_motion,
    smoothed,
    values_on,
    working_grid,
)

_WINDOW_MM = 10.0
_RIDGE = 0.02
_LEVELS = ((5.0, 2.5, 1.0, 6), (3.0, 0.5, 1.0, 8))  # voxel and blur in mm, stiffness, steps


@dataclass(frozen=True, eq=False)
class Warp:
    """``field`` is the scan's shift in mm. Its median in the brain is 0, since registration takes the rest.

    ``misfit`` is the share of the anatomy's local contrast that the scan does not explain, with the field's
    roughness.
    """

    axis: int
    field: Volume
    misfit: float


def anatomical_warp(
    images: list[Volume], brain: Volume, anatomy: Volume, ignored: Volume | None, axis: int
) -> Warp:
    """Return the field along one axis that lays the scan's images on a rigidly registered anatomy.

    The images and the anatomy are unshaded. Only the brain counts, without what ``ignored`` marks in the
    anatomy's space.
    """
    centre, motion = centre_of_mass(brain), np.eye(4)
    millimetres = Volume(np.zeros((1, 1, 1)), brain.grid.part([0, 0, 0], [1, 1, 1]))
    own_blur = 0.4 * np.sqrt(max(brain.grid.spacing.mean() ** 2 - anatomy.grid.spacing.mean() ** 2, 0))
    for voxel_mm, blur_mm, stiffness, steps in _LEVELS:
        grid = working_grid(brain.grid, axis, voxel_mm)
        lines = [Lines(values_on(smoothed(image, blur_mm), grid)) for image in images]
        target, inside = smoothed(anatomy, np.hypot(blur_mm, own_blur)), values_on(brain, grid)
        usable = covered(moved(anatomy, np.linalg.inv(motion)).grid, grid).astype(float)
        if ignored:
            usable *= values_on(moved(ignored, np.linalg.inv(motion)), grid) < 0.1
        field, roughness = field_on(millimetres, grid), roughness_matrix(grid, stiffness)
        for _ in range(steps):
            weights = usable * _shifted(inside, field)
            wanted = values_on(moved(target, np.linalg.inv(motion)), grid)
            features = np.array([line.between(field)[0] for line in lines])
            mixture, rest, scale = _local_mixtures(features, wanted, weights, grid)
            slope = scale * (mixture * np.gradient(features, axis=3)).sum(axis=0) / 2
            by_motion = -scale * motion_slopes(wanted, grid, centre)
            by_motion[2] = 0  # The field holds the shift along its axis.
            change, amounts = gauss_newton_step(
                Misfit(scale * rest, slope, slope, by_motion), field, roughness
            )
            field, motion = field + change, motion @ small_motion(amounts, grid, centre)
        millimetres = field_in_mm(field, grid)
    misfit = ((scale * rest) ** 2).sum() + field.ravel() @ (roughness @ field.ravel())
    offset = np.median(field[..., 1:][inside > 0.5]) * grid.spacing[2]
    # The rest of the field moves along with the image that the offset no longer moves.
    faces = millimetres.grid.part([0, 0, offset / grid.spacing[2]], field.shape)
    return Warp(axis, Volume(millimetres.data - offset, faces), float(misfit / max(weights.sum(), 1)))


def _shifted(mask: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Return a mask of the distorted image where it belongs."""
    places = np.rint(np.arange(mask.shape[2]) + (field[..., 1:] + field[..., :-1]) / 2).astype(int)
    return np.take_along_axis(mask, places.clip(0, mask.shape[2] - 1), axis=2)


def _local_mixtures(
    features: np.ndarray, wanted: np.ndarray, weights: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each feature's factor at each voxel, the prediction's error, and the weight of that error."""

    def nearby(values: np.ndarray) -> np.ndarray:
        return np.asarray(ndimage.gaussian_filter(values * weights, _WINDOW_MM / grid.spacing, truncate=2.5))

    count, total = len(features), nearby(np.ones(grid.shape)) + 1e-6
    details = [image - nearby(image) / total for image in (*features, wanted)]
    moments = np.empty((*grid.shape, count + 1, count + 1))
    for row, column in zip(*np.triu_indices(count + 1), strict=True):
        moments[..., row, column] = moments[..., column, row] = nearby(details[row] * details[column]) / total
    typical = np.einsum("ijk,ijkcc->c", weights, moments) / max(weights.sum(), 1) + 1e-9
    moments += np.diag(_RIDGE * typical)
    mixture = np.zeros_like(features)
    used = moments[weights > 0]
    mixture[:, weights > 0] = np.linalg.solve(used[:, :-1, :-1], used[:, :-1, -1:])[..., 0].T
    rest = (mixture * details[:-1]).sum(axis=0) - details[-1]
    return mixture, rest, np.sqrt(weights / (moments[..., -1, -1] + rest**2))

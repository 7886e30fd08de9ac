"""The affine map from the scan to the template, found from every side."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.geometry.grid import Grid, Volume, transform_points
from .images import Samples, frame_of, halved, read, template_channels
from .kernels import affine_equations

USUAL_SCALE = 1.08  # the template is larger than most heads
_TEMPLATE_CENTRE = np.array([0.0, -22.0, 10.0])
_CHANGES = np.eye(12).reshape(12, 3, 4)[:, :, :3]


def fit_affine(channels: Volume, brain: Volume) -> np.ndarray:
    """Return the 4 x 4 matrix from the scan's RAS to the template. It never mirrors."""
    inner = brain.grid.to_ras(np.argwhere(brain.data))
    grid = Grid.covering(inner.min(axis=0) - 16, inner.max(axis=0) + 16, 3.0)
    medium = halved(Volume(read(channels, grid.centres()).astype(np.float32), grid))
    fine, coarse = Samples.of(medium, 2.5), Samples.of(halved(medium), 4.0)
    starts = np.tile(np.eye(4), (60, 1, 1))
    starts[:, :3, :3] = USUAL_SCALE * Rotation.create_group("I").as_matrix()  # any pose is within 45° of one
    starts[:, :3, 3] = _TEMPLATE_CENTRE - starts[:, :3, :3] @ inner.mean(axis=0)
    for samples, sigma_mm, stiffness, steps, kept in (
        (coarse, 5.5, 300.0, 8, 16),
        (coarse, 5.5, 60.0, 12, 6),
        (fine, 3.0, 30.0, 6, 1),
        (fine, 3.0, 20.0, 12, 1),
    ):
        results = [
            _refined(start, samples, template_channels(sigma_mm), stiffness, steps) for start in starts
        ]
        starts = _best_distinct(results, kept)
    return np.asarray(starts[0])


def _best_distinct(results: list[tuple[float, np.ndarray]], count: int) -> np.ndarray:
    best: list[np.ndarray] = []
    for _, matrix in sorted(results, key=lambda result: result[0]):
        if all(np.abs(matrix - other)[:3, :3].max() > 0.1 for other in best):
            best.append(matrix)
    return np.array(best[:count])


def _refined(
    matrix: np.ndarray, samples: Samples, template: Volume, stiffness: float, steps: int
) -> tuple[float, np.ndarray]:
    """Return the cost and matrix after some Gauss-Newton steps. ``stiffness`` guards the proportions."""
    frame, row = frame_of(template.grid), np.empty(13)
    best, reach = (np.inf, matrix), 1.8  # the steps fall short where the images differ, so lengthen them
    for _ in range(steps):
        equations = np.zeros((12, 13))
        points = transform_points(matrix, samples.points)
        cost = affine_equations(template.data, frame, points, samples.values, samples.weights, row, equations)
        metric = matrix[:3, :3] @ matrix[:3, :3].T / USUAL_SCALE**2
        changes = _CHANGES @ metric
        strains = np.concatenate([changes + changes.transpose(0, 2, 1), [metric - np.eye(3)]]) / 2
        strains -= (
            0.2 * np.einsum("nii->n", strains)[:, None, None] * np.eye(3)
        )  # size varies more than shape
        strains = strains.reshape(13, 9)
        cost += stiffness * strains[12] @ strains[12] / 2
        if cost < best[0] and np.linalg.det(matrix) > 0:
            best = cost, matrix
        else:
            reach /= 2
        equations += stiffness * strains[:12] @ strains.T
        step = np.linalg.solve(equations[:, :12] + 1e-6 * np.eye(12), -equations[:, 12]).reshape(3, 4)
        matrix = matrix + np.vstack([reach * step, np.zeros(4)]) @ matrix
    return best

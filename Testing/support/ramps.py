"""A U-shaped bundle, and scans whose FA is a known function of the place."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from dti_uncertainty.core.phantom.schemes import even_directions
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.scans.dwi import DWI

EVERYWHERE = Sphere((0, 0, 0), 500)
_directions = cache(even_directions)
BEND, LIMB, MD = 8.0, 25.0, 0.8e-3
U_LENGTH = 2 * LIMB + np.pi * BEND


def oblique_grid(shape, handedness=1):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_rotvec([0.1, -0.08, 0.12]).as_matrix() * [2 * handedness, 2, 2]
    affine[:3, 3] = -affine[:3, :3] @ (np.array(shape) - 1) / 2
    return Grid(shape, affine)


def u_points(along, outward, sideways):
    """Up the posterior limb, over the top, and down the anterior limb."""
    angle = np.clip((along - LIMB) / BEND, 0, np.pi)
    below = np.maximum(LIMB - along, 0) + np.maximum(along - (U_LENGTH - LIMB), 0)
    radius = BEND + outward
    return np.column_stack(
        [0 * along + sideways, -radius * np.cos(angle), radius * np.sin(angle) - below + 8]
    )


def u_along(points):
    y, z = points[..., 1], points[..., 2] - 8
    return np.where(z > 0, LIMB + BEND * np.arctan2(z, -y), np.where(y < 0, LIMB + z, U_LENGTH - LIMB - z))


def u_ramp(points):
    return np.clip(0.2 + 0.6 * u_along(points) / U_LENGTH, 0.1, 0.9)


def u_bundle(seed=0, count=80):
    """Fibers of uneven length, and the stretch of the U that each covers."""
    random = np.random.default_rng(seed)
    spans = np.column_stack([random.uniform(-15, 30, count), U_LENGTH - random.uniform(-15, 30, count)])
    spans = spans.clip(0, U_LENGTH)
    fibers = [u_points(np.linspace(*span, 90), *random.uniform(-2.5, 2.5, 2)) for span in spans]
    return Bundle.from_fibers(fibers), spans


def scan(grid, fa, snr=np.inf, directions=30, baselines=1, seed=0):
    """Rician noise on tensors along S, with one mean diffusivity."""
    vectors = np.concatenate([np.zeros((baselines, 3)), _directions(directions)])
    b_values = np.r_[np.zeros(baselines), np.full(directions, 1000.0)]
    excess = (np.broadcast_to(fa, grid.shape) / np.sqrt(3 - 2 * np.square(fa)))[..., None]
    signal = np.exp(-b_values * MD * (1 - excess + 3 * excess * vectors[:, 2] ** 2))
    noise = np.random.default_rng(seed).normal(size=(2, *signal.shape)) / snr
    return DWI(1000 * np.hypot(signal + noise[0], noise[1]), grid, b_values, vectors)


def straight_bundle(start, end, count=30, seed=0):
    offsets = np.random.default_rng(seed).uniform(-2, 2, (count, 3))
    way = np.subtract(end, start) / np.linalg.norm(np.subtract(end, start))
    offsets -= np.outer(offsets @ way, way)
    return Bundle.from_fibers([np.linspace(start, end, 20) + offset for offset in offsets])

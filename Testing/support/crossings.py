"""Crossing fibers, made without the product's code."""

import numpy as np
from scipy.spatial.transform import Rotation

from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.model.scans.dwi import DWI

from .rings import decay, oblique_grid, rician, table


def fiber_signal(axes, scheme):
    return decay(axes, *scheme, 1.7e-3, 0.3e-3)


def crossed_axes(frames, degrees):
    """The first column of each rotation matrix, and that turned towards the second."""
    angle = np.radians(degrees)
    return frames[..., 0], frames @ [np.cos(angle), np.sin(angle), 0]


def separate_voxels(signals, scheme, snr, random):
    """A scan whose voxels [n, 0, 0] hold the signals with noise, and [n, 1, 0] single fibers."""
    singles = fiber_signal(Rotation.random(len(signals), rng=random).apply([1, 0, 0]), scheme)
    signal = rician(np.stack([signals, singles], axis=1)[:, :, None], snr, random)
    return DWI(signal, Grid(signal.shape[:3], np.diag([2.0, 2, 2, 1])), *scheme)


def crossing(seed, sign, degrees, directions=64, b=3000, snr=30):
    """Two tubes of radius 7 mm that cross at the origin of an oblique grid: the scan, and their axes."""
    random, scheme = np.random.default_rng(seed), table(directions, b)
    grid = oblique_grid(random, [60] * 3, np.array([2.0, 2.2, 2.5]), sign)
    axes = np.array(crossed_axes(Rotation.random(rng=random).as_matrix(), degrees))
    gaps = np.linalg.norm(np.cross(grid.centres()[..., None, :], axes), axis=-1)
    shares = np.clip((7 - gaps) / 2 + 0.5, 0, 1)
    shares /= np.maximum(shares.sum(axis=-1, keepdims=True), 1)
    around = (1 - shares.sum(axis=-1, keepdims=True)) * np.exp(-scheme[0] * 0.9e-3)
    return DWI(rician(shares @ fiber_signal(axes, scheme) + around, snr, random), grid, *scheme), axes


def in_lateral_motor_area(points, side):
    """A model-chosen box around the reference scan's hand and face areas. ``side`` is 1 on the right."""
    x, y, z = points.T
    return (side * (x - 2) > 35) & (y > -35) & (y < 5) & (z > 25)

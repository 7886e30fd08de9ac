"""An analytic phantom, made without the product's code: a ring of fibers on an oblique grid."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.model.geometry.region import Sphere, Tract
from dti_uncertainty.model.scans.dwi import DWI


def spiral_directions(count):
    z = (np.arange(count) + 0.5) / count
    turn = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])


def table(count=30, b=1000.0):
    return np.r_[0, np.full(count, b)], np.vstack([np.zeros(3), spiral_directions(count)])


def decay(axes, b_values, directions, along=1.6e-3, across=0.4e-3):
    return np.exp(-b_values * (across + (along - across) * (axes @ directions.T) ** 2))


def rician(signal, snr, random):
    noise = random.standard_normal((2, *signal.shape))
    noise /= snr
    noise[0] += signal
    noise *= noise
    return np.sqrt(noise[0] + noise[1])


def oblique_grid(random, extent_mm, spacing, sign=1, centre=(0, 0, 0)):
    shape = np.ceil(np.array(extent_mm) / spacing).astype(int)
    affine = np.eye(4)
    affine[:3, :3] = Rotation.random(rng=random).as_matrix() * spacing * [sign, 1, 1]
    affine[:3, 3] = centre - affine[:3, :3] @ (shape - 1) / 2
    return Grid(tuple(shape), affine)


@dataclass
class Ring:
    """A torus about ``centre``, whose axis is the third column of ``frame``."""

    grid: Grid
    signal: np.ndarray
    b_values: np.ndarray
    directions: np.ndarray
    centre: np.ndarray
    frame: np.ndarray
    bend: float
    radius: float

    def point(self, degrees, outward=0.0, up=0.0):
        angle, reach = np.radians(degrees), self.bend + outward
        return self.centre + self.frame @ [reach * np.cos(angle), reach * np.sin(angle), up]

    def scan(self, snr=None, seed=0):
        signal = self.signal if snr is None else rician(self.signal, snr, np.random.default_rng(seed))
        return DWI(signal.astype(np.float32), self.grid, self.b_values, self.directions)

    def tract(self):
        reach = self.radius + 2
        return Tract("ring", Sphere(self.point(-45), reach), (Sphere(self.point(45), reach),))

    def tumor(self, gap, side_degrees=0.0, radius=7.0):
        """A ball ``gap`` mm from the tube; side 0 is the outside of the bend, 90 is above it."""
        reach, side = self.radius + gap + radius, np.radians(side_degrees)
        return Sphere(self.point(0, reach * np.cos(side), reach * np.sin(side)), radius)


def ring(seed=0, sign=1, spacing=(1.8, 2.0, 2.4), bend=25.0, radius=4.5, directions=30):
    random = np.random.default_rng(seed)
    centre, frame = random.uniform(-20, 20, 3), Rotation.random(rng=random).as_matrix()
    grid = oblique_grid(random, [2 * (bend + radius + 8)] * 3, np.array(spacing), sign, centre)
    b_values, gradients = table(directions)
    around = decay(Rotation.random(rng=random).apply([1, 0, 0]), b_values, gradients, 0.9e-3, 0.75e-3)
    signal = np.tile(around, (*grid.shape, 1))

    def local(points):
        x, y, z = np.moveaxis((points - centre) @ frame, -1, 0)
        reach = np.hypot(x, y) + 1e-9
        return np.hypot(reach - bend, z), np.stack([-y / reach, x / reach, 0 * z], axis=-1) @ frame.T

    near = local(grid.centres())[0] < radius + np.linalg.norm(spacing) / 2
    offsets = (np.indices((4, 4, 4)).reshape(3, -1).T - 1.5) / 4
    gaps, tangents = local(grid.to_ras(np.argwhere(near)[:, None] + offsets))
    signal[near] = np.where((gaps <= radius)[..., None], decay(tangents, b_values, gradients), around).mean(1)
    return Ring(grid, signal, b_values, gradients, centre, frame, bend, radius)

"""Curved tubes of elliptic section in chosen surroundings, made without the product's code."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from dti_uncertainty import api

from .rings import decay, oblique_grid, rician, table

SURROUNDINGS = {"weak": (0.9e-3, 0.75e-3), "white": (1.13e-3, 0.515e-3)}
HALF_LENGTH = 26.0


@dataclass
class Tube:
    """Around an arc through the origin; the section's axes are ``half_axes`` long and turned by ``twist``."""

    frame: np.ndarray
    bend: float
    half_axes: tuple
    twist: float = 0.0
    shift: tuple = (0, 0, 0)

    def local(self, points):
        """Length along the arc, the two coordinates in the section, and the tangent."""
        x, y, z = np.moveaxis((points - self.shift) @ self.frame + [self.bend, 0, 0], -1, 0)
        angle, out, c, s = (
            np.arctan2(y, x),
            np.hypot(x, y) - self.bend,
            np.cos(self.twist),
            np.sin(self.twist),
        )
        tangents = np.stack([-np.sin(angle), np.cos(angle), 0 * z], axis=-1) @ self.frame.T
        return angle * self.bend, c * out + s * z, c * z - s * out, tangents

    def depth(self, points):
        """To first order, the distance inside the wall."""
        (_, u, v, _), (a, b) = self.local(points), self.half_axes
        level = np.hypot(u / a, v / b) + 1e-9
        return (1 - level) * level / (np.hypot(u / a**2, v / b**2) + 1e-9)

    def point(self, along):
        angle = along / self.bend
        return self.shift + self.frame @ [self.bend * (np.cos(angle) - 1), self.bend * np.sin(angle), 0]


def tube_scan(seed, surroundings, touching_degrees=None):
    """A random tube and its 2 mm scan at SNR 10 to 30. A second bundle may touch its middle at an angle."""
    random = np.random.default_rng(seed)
    radius, squash = random.uniform(3.5, 6), random.choice([1, random.uniform(1.1, 1.35)])
    frame = Rotation.random(rng=random).as_matrix()
    tube = Tube(frame, random.uniform(22, 60), (radius * squash, radius / squash), random.uniform(0, np.pi))
    grid = oblique_grid(random, [84] * 3, np.full(3, 2.0), (-1) ** seed)
    b_values, directions = table(30)
    axes = ndimage.gaussian_filter(random.normal(size=(*grid.shape, 3)), (3, 3, 3, 0))
    signal = decay(
        axes / np.linalg.norm(axes, axis=-1, keepdims=True), b_values, directions, *SURROUNDINGS[surroundings]
    )
    bundles = [tube]
    if touching_degrees is not None:
        height = np.hypot(tube.half_axes[0] * np.sin(tube.twist), tube.half_axes[1] * np.cos(tube.twist))
        turned = frame @ Rotation.from_euler("z", touching_degrees, degrees=True).as_matrix()
        bundles.append(Tube(turned, tube.bend, (5, 5), shift=frame[:, 2] * (height + 4)))
    near = np.any([bundle.depth(grid.centres()) > -2 for bundle in bundles], axis=0)
    samples = grid.to_ras(np.argwhere(near)[:, None] + (np.indices((3, 3, 3)).reshape(3, -1).T - 1) / 3)
    fine = np.repeat(signal[near][:, None], 27, axis=1)
    for bundle in bundles[::-1]:
        inside = bundle.depth(samples) >= 0
        fine[inside] = decay(bundle.local(samples[inside])[3], b_values, directions)
    signal[near] = fine.mean(axis=1)
    noisy = rician(signal, random.uniform(10, 30), random).astype(np.float32)
    return tube, api.DWI(noisy, grid, b_values, directions)


def tube_fibers(tube, dwi, core_only):
    """Tracked between two spheres on the tube, and cut to the stretch between them."""
    reach = max(tube.half_axes)
    ends = tuple(api.Sphere(tube.point(side * HALF_LENGTH), reach) for side in (-1, 1))
    tract = api.Tract("tube", api.Sphere(tube.point(0), 2 if core_only else reach), ends)
    fibers = api.track(dwi, [tract], api.Settings(max_length=80))[0].fibers
    return api.Bundle.from_fibers(f[np.abs(tube.local(f)[0]) <= HALF_LENGTH] for f in fibers)


def score(tube, occupancy, vertices):
    """Dice and mean surface error, away from the cut ends."""
    grid = api.Grid.covering([-40] * 3, [40] * 3, 0.8)
    points = grid.centres().reshape(-1, 3)
    points = points[np.abs(tube.local(points)[0]) < HALF_LENGTH - 3]
    found = (
        ndimage.map_coordinates(occupancy.data.astype("f4"), occupancy.grid.to_index(points).T, order=1)
        >= 0.5
    )
    truth = tube.depth(points) >= 0
    wall = vertices[np.abs(tube.local(vertices)[0]) < HALF_LENGTH - 3]
    return 2 * (found & truth).sum() / (found.sum() + truth.sum()), np.abs(tube.depth(wall)).mean()

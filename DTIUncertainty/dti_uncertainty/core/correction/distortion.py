"""Distortion along the phase-encoding axis: how it moves signal, and how that is undone.

A shift is given in voxels, for each voxel of the undistorted image: what belongs at index x along the axis
is seen at x + shift(x). Signal is conserved, so it piles up where the image is squeezed.
"""

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Volume

LEAST_STRETCH = 0.1
"""No voxel is taken to be squeezed to less than this share of its length, so that no field folds."""

_WAVE_MM, _BUMP_MM, _WAVE_SHARE = 15.0, 14.0, 0.12


class Lines:
    """An image's running sums along its last axis, which give the signal between any two places."""

    def __init__(self, image: np.ndarray) -> None:
        self._length = image.shape[-1]
        padded = np.pad(image, [(0, 0), (0, 0), (1, 1)], mode="edge")
        sums = np.cumsum(image, axis=-1) - image
        low, high = (padded[..., :-2] + image) / 2, (padded[..., 2:] + image) / 2
        # Within a voxel, the running sum is the cubic whose slopes are the signal at the two faces.
        self._terms = [a.ravel() for a in (sums, low, 3 * image - 2 * low - high, low + high - 2 * image)]
        self._starts = self._length * np.arange(image[..., 0].size).reshape(*image.shape[:2], 1)

    def between(self, face_shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the signal between each two shifted faces, and the signal per voxel at those faces."""
        places = np.arange(self._length + 1) + face_shifts
        inside = places.clip(0, self._length - 1e-9)
        voxels = inside.astype(np.intp)
        t = inside - voxels
        voxels += self._starts
        a, b, c, d = (term.take(voxels) for term in self._terms)
        d *= t
        densities = b + t * (2 * c + 3 * d)
        return np.diff(a + t * (b + t * (c + d)) + (places - inside) * densities), densities


def undistorted(image: np.ndarray, shift: np.ndarray, axis: int) -> np.ndarray:
    """Return a 3D image with its distortion and its pile-up undone."""
    lines = Lines(np.moveaxis(image, axis, -1).astype(float))
    return np.moveaxis(lines.between(_at_faces(shift, axis))[0], -1, axis)


def distorted(signal: np.ndarray, shift: np.ndarray, axis: int) -> np.ndarray:
    """Return a 3D image, or a scan's 4D signal, as float32 and as a scanner would see it under this shift.

    The opposite shift gives the reversed scan. Distort a phantom first, and add its noise afterwards.
    """
    faces = np.arange(signal.shape[axis] + 1.0)
    shifts = _at_faces(shift, axis)
    seen = np.maximum.accumulate(faces + shifts, axis=-1)
    back = np.empty_like(seen)
    for line in np.ndindex(seen.shape[:2]):
        back[line] = -np.interp(faces, seen[line], seen[line] - faces)
    volumes = np.moveaxis(signal.reshape(*signal.shape[:3], -1), (3, axis), (0, 3))
    moved = np.array([Lines(volume.astype(float)).between(back)[0] for volume in volumes], np.float32)
    return np.moveaxis(moved.clip(0), (0, 3), (3, axis)).reshape(signal.shape)


def unfolded(shift: np.ndarray, axis: int) -> np.ndarray:
    """Return the shift, changed only where it would squeeze a voxel to less than ``LEAST_STRETCH``."""
    ramp = (1 - LEAST_STRETCH) * np.arange(shift.shape[axis])
    places = np.moveaxis(shift, axis, -1) + ramp
    rising = np.maximum.accumulate(places, axis=-1)
    falling = np.minimum.accumulate(places[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(np.moveaxis((rising + falling) / 2 - ramp, -1, axis))


def simulated_field(brain: Volume, peak_mm: float, random_seed: int) -> np.ndarray:
    """Return a field in mm to plant in a phantom: gentle waves, and three bumps of this height.

    The bumps lie where air borders on a brain: one low at the front, and one of the opposite sign low on
    each side.
    """
    grid, points = brain.grid, brain.grid.centres()
    low, high = points[brain.data > 0].min(axis=0), points[brain.data > 0].max(axis=0)
    noise = np.random.default_rng(random_seed).standard_normal(grid.shape)
    waves = ndimage.gaussian_filter(noise, _WAVE_MM / grid.spacing, mode="wrap")
    field = _WAVE_SHARE * (waves - waves.mean()) / waves.std()
    for sign, place in ((1, (0.5, 0.85, 0.35)), (-1, (0.15, 0.55, 0.15)), (-1, (0.85, 0.55, 0.15))):
        squares = ((points - (low + place * (high - low))) ** 2).sum(axis=-1)
        field += sign * np.exp(-squares / (2 * _BUMP_MM**2))
    return np.asarray(peak_mm * field)


def _at_faces(shift: np.ndarray, axis: int) -> np.ndarray:
    """Return the shifts of the faces between the voxels, with the axis last."""
    padded = np.pad(np.moveaxis(shift, axis, -1), [(0, 0), (0, 0), (1, 1)], mode="edge")
    return np.asarray((padded[..., 1:] + padded[..., :-1]) / 2)

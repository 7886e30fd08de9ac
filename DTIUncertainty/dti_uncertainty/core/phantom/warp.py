"""The random warp that makes a patient of the template."""

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Grid
from ...model.scans.patient import Warp
from ...model.scans.phantom import PhantomTumor
from ..registration.images import rigid_matrix
from .tube import unit
from .tumor import undisplaced

_WAVES, _WAVELENGTHS_MM = 24, (45.0, 150.0)
_SCALES = (0.86, 1.0)  # the template is larger than most heads
_TURN_DEGREES, _SHIFT_MM, _SHEAR = 5.0, 8.0, 0.02  # standard deviations on each axis
_INVERSE_MM = 4.0


def random_warp(size_mm: float, random_seed: int) -> Warp:
    """Waves with this root mean square and then an affine, or with a size of 0 the identity.

    Each wave moves points across its own direction, which nearly keeps volumes, and longer waves are higher.
    """
    random = np.random.default_rng([random_seed, 1])
    wavelengths = np.geomspace(*_WAVELENGTHS_MM, _WAVES)[:, None]
    directions, others = unit(random.normal(size=(2, _WAVES, 3)))
    amplitudes = unit(np.cross(directions, others)) * wavelengths
    amplitudes *= size_mm / np.sqrt(np.sum(amplitudes**2) / 2)
    matrix = rigid_matrix(random.normal(0, _SHIFT_MM, 3), random.normal(0, _TURN_DEGREES, 3))
    matrix[:3, :3] @= np.diag(random.uniform(*_SCALES, 3)) + np.triu(random.normal(0, _SHEAR, (3, 3)), 1)
    phases = random.uniform(0, 2 * np.pi, _WAVES)
    return Warp(matrix if size_mm else np.eye(4), 2 * np.pi * directions / wavelengths, phases, amplitudes)


def template_points(grid: Grid, warp: Warp, tumor: PhantomTumor | None) -> np.ndarray:
    """(voxels, 3) points of the template that the warp and the tumor take to the grid's centres."""
    coarse = Grid.covering(*grid.bounds(), _INVERSE_MM)
    origins = np.moveaxis(warp.backward(coarse.centres()), -1, 0)
    indices = coarse.to_index(undisplaced(grid.centres().reshape(-1, 3), tumor)).T
    return np.column_stack(
        [ndimage.map_coordinates(one, indices, order=1, mode="nearest") for one in origins]
    )

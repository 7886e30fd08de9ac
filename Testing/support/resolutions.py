"""Phantoms of the resolution study, at any voxel size. The sizes are those of an adult's bundles."""

import numpy as np

from dti_uncertainty.core.phantom.generate import generate
from dti_uncertainty.core.phantom.schemes import single_shell
from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.model.scans.phantom import Acquisition, Anatomy, PhantomBundle

MINUTES = {1.6: 16, 2.0: 12, 2.5: 10, 3.0: 8}  # the paper's scan times

_angles = np.radians(np.linspace(-60, 60, 9))
_CINGULUM = PhantomBundle(28 * np.column_stack([0 * _angles, np.sin(_angles), np.cos(_angles)]), 3.0)
_CALLOSUM = PhantomBundle([(-25, 0, 0), (25, 0, 0)], 25.0, name="Callosum", regions_at=())
_PYRAMIDAL = PhantomBundle([(-4, -2, -30), (0, 1, 0), (6, -1, 30)], 6.0)
_ARCH_BOX = (-14, -34, 4), (14, 34, 40)
CASES = {
    "cingulum": (Anatomy((_CINGULUM, _CALLOSUM)), _ARCH_BOX),  # 6 mm thick, lying on fibers that run across
    "cingulum alone": (Anatomy((_CINGULUM,)), _ARCH_BOX),
    "pyramidal": (Anatomy((_PYRAMIDAL,)), ((-18, -16, -36), (20, 16, 36))),  # 12 mm thick
}


def phantom_at(case, voxel_mm, seed):
    """12 directions. The SNR is 20 at 1.6 mm, and grows with voxel volume and the root of scan time."""
    anatomy, box = CASES[case]
    grid = Grid.covering(*box, voxel_mm)
    grid = grid.part(np.random.default_rng([seed, round(10 * voxel_mm)]).uniform(-0.5, 0.5, 3), grid.shape)
    snr = 20 * (voxel_mm / 1.6) ** 3 * np.sqrt(MINUTES[voxel_mm] / 16)
    return generate(anatomy, Acquisition(grid, *single_shell(12), snr=snr), seed)

"""A generated head under a known distortion, and the measures by which a correction is judged."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import ndimage

from dti_uncertainty.core.correction.distortion import distorted, simulated_field
from dti_uncertainty.core.phantom.schemes import single_shell
from dti_uncertainty.core.registration.images import moved, resampled, rigid_matrix
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.scans.dwi import DWI
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows.preparation import PreparedScan

_SHAPE = np.array([44, 50, 34])
_AXES = rigid_matrix((0, 0, 0), (10, -6, 8)) @ np.diag([-3.5, 3.5, 3.5, 1])
GRID = Grid(_SHAPE, _AXES).part(-(_SHAPE - 1) / 2, _SHAPE)
BRAIN = (((np.moveaxis(np.indices(_SHAPE), 0, -1) - (_SHAPE - 1) / 2) / (17, 20, 14)) ** 2).sum(axis=-1) < 1
FIELD_MM = simulated_field(Volume(BRAIN, GRID), 8, 0)


@cache
def fluid(head=0):
    """The share of fluid in each voxel. Each number gives other folds."""
    folds = ndimage.gaussian_filter(np.random.default_rng(head).standard_normal(GRID.shape), 1.3)
    return 1 / (1 + np.exp(2 - 3 * folds / folds.std()))


def scanned(field_mm, axis=1, head=0, motion=None, seed=0):
    """The head as a scan of seven volumes, with an SNR of 30."""
    b_values, directions = single_shell(6, 1000, 1)
    images = [BRAIN * (600 + 900 * fluid(head)), BRAIN * (300 - 230 * fluid(head))]
    images = [ndimage.gaussian_filter(image, 0.6) for image in images]
    if motion is not None:
        field_mm, *images = (resampled(moved(Volume(a, GRID), motion), GRID, 3) for a in (field_mm, *images))
    signal = distorted(np.stack(images, axis=-1), field_mm / 3.5, axis)[..., [0] + 6 * [1]]
    noise = np.random.default_rng(seed).normal(0, 20, (2, *signal.shape))
    return DWI(np.hypot(signal + noise[0], noise[1]).astype(np.float32), GRID, b_values, directions)


def prepared(scan, correct="auto", **inputs):
    return PreparedScan.of(scan, Settings(correct=correct, threads=1), corrects=True, **inputs)


def estimate(scan, correct="auto", **inputs):
    return prepared(scan, correct, **inputs).result("distortion")


def without_header(scan):
    return replace(scan, phase_encoding=None)


def about_median(values):
    """A constant shift is no distortion: registration takes it out."""
    return np.abs(values - np.median(values))


def mismatch(first, second, mask):
    """One minus the correlation."""
    return float(1 - np.corrcoef(first[mask], second[mask])[0, 1])

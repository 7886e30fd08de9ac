"""Scans of independent voxels with known directions, made without the product's code."""

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.workflows.scan import fit_scan
from dti_uncertainty.workflows.uncertainty import uncertainty_maps

from .rings import decay, oblique_grid, rician, table

SIX = np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1], [0, 1, 1], [0, 1, -1]]) / np.sqrt(2)


def repeated_table(count, repeats=1):
    """One baseline. Every other run has the opposite gradients."""
    once = SIX if count == 6 else table(count)[1][1:]
    directions = np.vstack([np.zeros(3), *(once * (-1) ** run for run in range(repeats))])
    return np.r_[0, np.full(count * repeats, 1000.0)], directions


def voxel_scan(count, repeats=1, snr=20, side=12, seed=0):
    """A cube of linear tensors that point every way, and their [i, j, k, 3] directions."""
    random = np.random.default_rng([seed, count, repeats])
    grid = oblique_grid(random, [2 * side] * 3, np.full(3, 2.0), (-1) ** seed)
    axes = random.normal(size=(*grid.shape, 3))
    axes /= np.linalg.norm(axes, axis=-1, keepdims=True)
    b_values, directions = repeated_table(count, repeats)
    return api.DWI(rician(decay(axes, b_values, directions), snr, random), grid, b_values, directions), axes


def fitted(dwi, settings):
    """Every voxel."""
    return fit_scan(dwi, settings, Runner(1), api.Mask(api.Volume(np.ones(dwi.grid.shape), dwi.grid)))


def calibration(dwi, axes, settings):
    """The share of cones that hold the truth, and the mapped deviation of FA over its true one."""
    scan = fitted(dwi, settings)
    maps = uncertainty_maps(scan, settings)
    cosines = np.abs(np.sum(scan.measures.volume("v1").data * axes, axis=-1))
    held = np.degrees(np.arccos(np.minimum(cosines, 1))) <= maps["cone"].data
    return held.mean(), np.sqrt(np.mean(maps["fa_sd"].data ** 2)) / scan.measures.volume("fa").data.std()

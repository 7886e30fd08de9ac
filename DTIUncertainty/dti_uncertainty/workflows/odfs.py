"""Orientation distribution functions (ODFs) of chosen voxels."""

import numpy as np

from ..core.diffusion.deconvolution import Deconvolution
from ..core.diffusion.shell import odf_shell
from ..model.errors import InputError, Notice
from ..model.tracking.settings import Settings
from .scan import FittedScan

MODELS = ("q-ball", "csd")


def odf_coefficients(
    scan: FittedScan, voxels: np.ndarray, model: str, settings: Settings
) -> tuple[np.ndarray, int, tuple[Notice, ...]]:
    """(n, terms) weights of ``harmonics.basis`` at (n, 3) voxel indices, their order, and the warnings.

    A Q-ball ODF integrates to 1. One from deconvolution grows with the amount of fiber, and may dip a
    little below zero.
    """
    if model not in MODELS:
        raise InputError(f"There is no ODF model '{model}'. Use {' or '.join(MODELS)}.")
    if scan.dwi is None:
        raise InputError(
            "ODFs need the measured signal, which a tensor volume lacks. Give the diffusion scan."
        )
    voxels = np.asarray(voxels, np.int64).reshape(-1, 3)
    if ((voxels < 0) | (voxels >= scan.dwi.grid.shape)).any():
        raise InputError(f"Some of the voxels lie outside {scan.name}. Choose a region within the scan.")
    shell, notices = odf_shell(scan.dwi)
    if model == "q-ball":
        return shell.q_ball(voxels), shell.order(), notices
    deconvolution = Deconvolution(shell, scan.fit)
    return deconvolution.odfs(voxels, scan.runner), deconvolution.order, notices

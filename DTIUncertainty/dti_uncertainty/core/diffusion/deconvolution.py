"""Constrained spherical deconvolution of one shell, with the scan's own response."""

import numpy as np
from scipy import special

from ..threads import Runner, chunks
from .active_set import CONSTRAINTS, SCRATCH, deconvolve_voxels, pose_problem
from .fit import TensorFit
from .harmonics import basis, degrees, hemisphere
from .peaks import odf_peaks
from .response import single_fiber_response
from .shell import Shell
from .vectors import aligned, vector_rows

_TERMS_PER_DIRECTION = 1.5  # the constraint makes up for the directions that are lacking
_PENALTY = 0.1  # the weight of all constraints, against that of all volumes
_RIDGE = 2e-4
_AXES = 32


class Deconvolution:
    """The ODF of a voxel like those of the response integrates to about 1."""

    def __init__(self, shell: Shell, fit: TensorFit, order: int | None = None) -> None:
        self.shell, self.order = shell, order or shell.order(_TERMS_PER_DIRECTION)
        response = single_fiber_response(shell, fit, self.order)
        self._unit, self._response = 4 * np.pi * response[0], response
        degree, volumes = degrees(self.order), len(shell.volumes)
        design = basis(self.order, shell.directions) * response[degree // 2] / response[0] / (2 * degree + 1)
        ridge = _RIDGE * design[:, 0] @ design[:, 0]
        self.problem = pose_problem(self.order, design, ridge, _PENALTY * volumes / CONSTRAINTS)
        self.design = design  # (volumes, terms): from the ODF to the signal

    def signal(self, voxels: np.ndarray) -> np.ndarray:
        """(n, volumes) at (n, 3) indices, in the problem's unit."""
        return np.ascontiguousarray(self.shell.signal(voxels) / self._unit, np.float32)

    def solve(self, signals: np.ndarray) -> np.ndarray:
        """The (n, terms) ODFs of such signals."""
        odfs = np.empty((len(signals), self.problem.terms), np.float32)
        scratch = vector_rows(signals.shape[1]), aligned(np.zeros(1, SCRATCH))
        deconvolve_voxels(self.problem, np.ascontiguousarray(signals, np.float32), odfs, *scratch)
        return odfs

    def peaks(self, signals: np.ndarray, least: float) -> np.ndarray:
        """Return the peaks above ``least`` of such signals' ODFs, laid out as by ``odf_peaks``."""
        return odf_peaks(self.order, self.solve(signals), least)

    def odfs(self, voxels: np.ndarray, runner: Runner) -> np.ndarray:
        """(n, terms) at (n, 3) indices."""
        parts = runner.map(
            "Deconvolving", lambda part: self.solve(self.signal(voxels[part])), chunks(len(voxels), 2048)
        )
        return np.concatenate([np.empty((0, self.problem.terms)), *parts])

    def single_fiber_signals(self) -> np.ndarray:
        """Return (fibers, volumes) signals of the response, in the problem's unit, for evenly spread axes."""
        cosines = (hemisphere(_AXES) @ self.shell.directions.T)[..., None]
        signals = special.eval_legendre(np.arange(0, self.order + 1, 2), cosines) @ self._response
        return np.asarray(signals / self._unit, np.float32)

    def single_fiber_peak(self) -> float:
        """The height of the response's own ODF, averaged over the fiber's direction."""
        odfs = self.solve(self.single_fiber_signals())
        return float(np.mean(np.sum(odfs * basis(self.order, hemisphere(_AXES)), axis=1)))

"""Constrained spherical deconvolution of one shell, with the scan's own response."""

import numpy as np
from scipy import special

from ..threads import Runner, chunks
from .active_set import CONSTRAINTS, SCRATCH, Problem, deconvolve_voxels, in_blocks, packed, padded
from .fit import TensorFit
from .harmonics import basis, degrees, hemisphere, term_count
from .response import single_fiber_response
from .shell import Shell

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
        normal = design.T @ design
        normal += _RIDGE * normal[0, 0] * np.eye(len(normal))
        low = term_count(4)
        penalties = basis(self.order, hemisphere(CONSTRAINTS)) * np.sqrt(_PENALTY * volumes / CONSTRAINTS)
        self.problem = Problem(
            terms=len(degree),
            design=padded(design),
            rough=padded(np.linalg.solve(normal[:low, :low], design[:, :low].T).T),
            normal=packed((normal + penalties.T @ penalties)[None]).ravel(),
            penalties=packed(penalties[:, :, None] * penalties[:, None, :]),
            blocks=in_blocks(penalties),
        )

    def signal(self, voxels: np.ndarray) -> np.ndarray:
        """(n, volumes) at (n, 3) indices, in the problem's unit."""
        return np.ascontiguousarray(self.shell.signal(voxels) / self._unit, np.float32)

    def solve(self, signals: np.ndarray) -> np.ndarray:
        """The (n, terms) ODFs of such signals."""
        odfs = np.empty((len(signals), self.problem.terms), np.float32)
        deconvolve_voxels(self.problem, signals, odfs, np.zeros(1, SCRATCH))
        return odfs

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

"""The one shell of a scan from which orientation distribution functions (ODFs) are made."""

from dataclasses import dataclass

import numpy as np

from ...model.errors import InputError, Notice
from ...model.scans.dwi import DWI
from .harmonics import basis, degrees, funk_radon, term_count
from .scheme import cluster_shells

FEWEST_DIRECTIONS, ADVISED_DIRECTIONS = 15, 45  # the terms of orders 4 and 8
LOWEST_B, ADVISED_B = 500, 2000
HIGHEST_ORDER = 8
_BEST_B = 3000  # above it, noise takes back what contrast gives
_SAME_DIRECTION = np.cos(np.radians(3))
_SMOOTHING = 0.006  # Descoteaux et al. 2007
_WORST_CONDITION = 100


@dataclass(frozen=True, eq=False)
class Shell:
    """``distinct`` counts repeated and opposite directions once."""

    dwi: DWI
    volumes: np.ndarray
    b_value: int
    distinct: int

    @property
    def directions(self) -> np.ndarray:
        """(volumes, 3) in RAS."""
        return self.dwi.directions[self.volumes]

    def order(self, terms_per_direction: float = 1.0) -> int:
        """The highest that has no more terms than that."""
        orders = range(2, HIGHEST_ORDER + 1, 2)
        return max(order for order in orders if term_count(order) <= terms_per_direction * self.distinct)

    def signal(self, voxels: np.ndarray) -> np.ndarray:
        """(n, volumes) at (n, 3) indices. What is not a positive number is filled in from the rest."""
        values = self.dwi.signal[tuple(voxels.T)].take(self.volumes, axis=1).astype(np.float64)
        usable = (values > 0) & (values < np.inf)
        if usable.all():
            return values
        values[~usable] = 0
        if len(holed := np.flatnonzero(~usable.all(axis=1) & usable.any(axis=1))):
            design = basis(4, self.directions)
            normal = (design.T * usable[holed, None, :]) @ design + 0.1 * _roughness(4)
            smooth = np.linalg.solve(normal, (values[holed] @ design)[..., None])[..., 0] @ design.T
            values[holed] = np.where(usable[holed], values[holed], smooth)
        return values

    def q_ball(self, voxels: np.ndarray) -> np.ndarray:
        """(n, terms) of ``order()``: the analytical Q-ball ODF, which integrates to 1, or is 0 throughout."""
        order = self.order()
        design = basis(order, self.directions)
        solver = np.linalg.solve(design.T @ design + _roughness(order), design.T)
        odfs = self.signal(voxels) @ solver.T * funk_radon(order)
        totals = np.sqrt(4 * np.pi) * odfs[:, :1]
        return np.asarray(np.divide(odfs, totals, out=np.zeros_like(odfs), where=totals > 0))


def odf_shell(dwi: DWI) -> tuple[Shell, tuple[Notice, ...]]:
    """The shell with the most angular information, and what users should know of it."""
    shells = [_shell(dwi, volumes) for volumes in cluster_shells(dwi)]
    usable = [shell for shell in shells if _suffices(shell)]
    if not usable:
        most = max(shells, key=lambda shell: shell.distinct)
        raise InputError(
            f"ODFs need {FEWEST_DIRECTIONS} distinct directions, spread over the sphere, at one b-value of "
            f"{LOWEST_B} s/mm² or more. The largest shell of {dwi.name} has {most.distinct} at b = "
            f"{most.b_value}. Use the tensor, or a scan with more directions."
        )
    best = max(usable, key=lambda s: s.distinct * min(s.b_value / _BEST_B, _BEST_B / s.b_value))
    described = f"{best.distinct} distinct directions at b = {best.b_value} s/mm²"
    notices = []
    if len(shells) > 1:
        notices.append(Notice("shell-for-odf", f"The ODFs use one of {len(shells)} shells: {described}."))
    if best.distinct < ADVISED_DIRECTIONS or best.b_value < 0.95 * ADVISED_B:
        message = (
            f"With {described}, ODFs merge narrow crossings and show false peaks. They need about "
            f"{ADVISED_DIRECTIONS} directions at b = {ADVISED_B} or more."
        )
        notices.append(Notice("few-directions-for-odf", message))
    return best, tuple(notices)


def _shell(dwi: DWI, volumes: np.ndarray) -> Shell:
    directions = dwi.directions[volumes]
    repeated = np.tril(np.abs(directions @ directions.T) > _SAME_DIRECTION, -1).any(axis=1)
    return Shell(dwi, volumes, round(float(dwi.b_values[volumes].mean())), int((~repeated).sum()))


def _suffices(shell: Shell) -> bool:
    enough = shell.distinct >= FEWEST_DIRECTIONS and shell.b_value >= LOWEST_B
    return bool(enough and np.linalg.cond(basis(2, shell.directions)) < _WORST_CONDITION)


def _roughness(order: int) -> np.ndarray:
    """The Laplace-Beltrami penalty."""
    return np.diag(_SMOOTHING * (degrees(order) * (degrees(order) + 1.0)) ** 2)

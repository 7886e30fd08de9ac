"""Which volumes of a scan the tensor is fitted to."""

from dataclasses import dataclass

import numpy as np

from ...model.errors import InputError, Notice
from ...model.scans.dwi import DWI, direction_fault, quadratic_terms

HIGHEST_TENSOR_B = 1500.0  # above this the signal departs from the tensor model
FEWEST_BOOTSTRAP_VOLUMES = 10
FEWEST_CALIBRATED_VOLUMES = 12


@dataclass(frozen=True, eq=False)
class Scheme:
    """The volumes that are used, and their rows of the design matrix.

    The log signal is ``design @ (xx, xy, xz, yy, yz, zz, log S0)`` with the tensor in 10⁻³ mm²/s.
    """

    volumes: np.ndarray
    design: np.ndarray
    is_baseline: np.ndarray
    shells: tuple[float, ...]
    notices: tuple[Notice, ...]

    @property
    def weighted_count(self) -> int:
        """The number of diffusion-weighted volumes."""
        return int((~self.is_baseline).sum())


def cluster_shells(dwi: DWI) -> list[np.ndarray]:
    """Volume numbers of each shell, lowest first. A shell spans at most 100 s/mm² or 10%."""
    remaining = np.flatnonzero(~dwi.is_baseline)
    shells = []
    while len(remaining):
        lowest = dwi.b_values[remaining].min()
        member = dwi.b_values[remaining] <= lowest + max(100, 0.1 * lowest)
        shells.append(remaining[member])
        remaining = remaining[~member]
    return shells


def tensor_scheme(dwi: DWI) -> Scheme:
    """The baselines and the low shells; higher ones are added only while the low ones are too few."""
    used = dwi.is_baseline.copy()
    kept: list[float] = []
    left: list[float] = []
    for shell in cluster_shells(dwi):
        b_value = round(float(dwi.b_values[shell].mean()))
        directions = dwi.directions[used & ~dwi.is_baseline]
        enough = len(directions) >= FEWEST_CALIBRATED_VOLUMES and not direction_fault(directions)
        if b_value > HIGHEST_TENSOR_B and enough and kept[-1] >= 500:
            left.append(b_value)
        else:
            kept.append(b_value)
            used[shell] = True
    notices = []
    if left:
        message = f"The tensor uses b = {_listed(kept)} s/mm²; b = {_listed(left)} was left out."
        notices.append(Notice("high-shells-unused", message))
    terms = -1e-3 * dwi.b_values[used, None] * quadratic_terms(dwi.directions[used])
    design = np.column_stack([terms, np.ones(len(terms))])
    return Scheme(np.flatnonzero(used), design, dwi.is_baseline[used], tuple(kept), tuple(notices))


def check_bootstrap(scheme: Scheme, name: str) -> tuple[Notice, ...]:
    """Refuse a scheme whose residuals cannot show its noise, and warn of one that barely can."""
    count = scheme.weighted_count
    if count < FEWEST_BOOTSTRAP_VOLUMES:
        raise InputError(
            f"{name} has {count} diffusion-weighted directions: too few for the wild bootstrap, which needs "
            f"{FEWEST_BOOTSTRAP_VOLUMES}. The tensor leaves next to no residual, so the result would claim a "
            "certainty that it lacks. Use the method variational-noise, deterministic tracking, or a "
            "scan with more directions."
        )
    if count < FEWEST_CALIBRATED_VOLUMES:
        message = f"With only {count} directions, the bootstrap's range is itself uncertain."
        return (Notice("few-directions", message),)
    return ()


def _listed(b_values: list[float]) -> str:
    return ", ".join(f"{b:g}" for b in b_values)

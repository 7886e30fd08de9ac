"""The signal of a sample of voxels, and what a tensor leaves of it."""

from dataclasses import dataclass

import numpy as np

from ...model.scans.dwi import DWI, quadratic_terms
from ..diffusion.scheme import Scheme, cluster_shells

_FEWEST_FOR_CROSSINGS = 40  # volumes


@dataclass(frozen=True, eq=False)
class Group:
    """Volumes that are compared with each other, and the linear model of their log signal."""

    volumes: np.ndarray
    design: np.ndarray

    @property
    def freedom(self) -> int:
        """The residuals' degrees of freedom."""
        return len(self.volumes) - int(np.linalg.matrix_rank(self.design, tol=1e-6))


def tensor_group(scheme: Scheme) -> Group:
    """The volumes of the tensor fit."""
    return Group(scheme.volumes, scheme.design)


def shell_group(dwi: DWI, volumes: np.ndarray) -> Group:
    """Return the group of one shell's volumes, without the baselines."""
    return Group(volumes, quadratic_terms(dwi.directions[volumes]))


def shell_sets(dwi: DWI, scheme: Scheme) -> list[list[np.ndarray]]:
    """The tensor's shells together, then each other shell alone."""
    shells = cluster_shells(dwi)
    used = [shell for shell in shells if shell[0] in scheme.volumes]
    return [used, *([shell] for shell in shells if shell[0] not in scheme.volumes)]


def shell_levels(shells: list[np.ndarray]) -> np.ndarray:
    """(volumes, shells): 1 where a volume belongs to a shell, with the volumes in the shells' order."""
    return np.repeat(np.eye(len(shells)), [len(shell) for shell in shells], axis=0)


def angular_group(dwi: DWI, shells: list[np.ndarray]) -> Group:
    """Weighted volumes with a level for each shell, and a tensor's change with direction.

    Where there are directions to spare, the fourth-order terms of crossing fibers are allowed too.
    """
    volumes = np.concatenate(shells)
    terms = quadratic_terms(dwi.directions[volumes])
    if len(volumes) >= _FEWEST_FOR_CROSSINGS:
        terms = np.einsum("na,nb->nab", terms, terms).reshape(len(terms), -1)
        terms[:, [0, 21, 35]] -= 1 / 5  # Each term's mean over the sphere belongs to the levels.
        terms[:, [3, 5, 18, 23, 30, 33]] -= 1 / 15
        terms[:, [7, 14, 28]] -= 4 / 15
    else:
        terms[:, [0, 3, 5]] -= 1 / 3
    return Group(volumes, np.c_[terms * dwi.b_values[volumes, None] / 1000, shell_levels(shells)])


def residual_maker(design: np.ndarray) -> np.ndarray:
    """I - H: the symmetric matrix that takes values to their least-squares residuals."""
    return np.asarray(np.eye(len(design)) - design @ np.linalg.pinv(design, rcond=1e-6))


def values_at(dwi: DWI, voxels: np.ndarray) -> np.ndarray:
    """The (n, volumes) signal of (n, 3) voxels, with negative values and non-numbers as 0."""
    values = dwi.signal[tuple(voxels.T)].astype(np.float64)
    values[~((values > 0) & (values < np.inf))] = 0
    return np.asarray(values / max(values.max(initial=0), 1e-300), dtype=np.float32)


def logarithm(values: np.ndarray) -> np.ndarray:
    """Return the log of (n, volumes) values, with a floor well under each voxel's mean."""
    return np.log(np.maximum(values, 0.02 * values.mean(axis=1, keepdims=True) + np.float32(1e-30)))

"""Volumes that are brighter or darker throughout than the others predict: a gain, or a wrong b-value."""

from itertools import pairwise

import numpy as np

from ...model.scans.dwi import DWI, SQUARE
from ...model.scans.gains import LEAST_GAIN
from ..diffusion.fit import TensorFit
from ..diffusion.scheme import Scheme, cluster_shells
from .residuals import Group, angular_group, residual_maker, shell_sets, values_at

_VOXELS = 4000
_FEWEST_VOXELS = 1000
_LEAST_FREEDOM = 0.2  # of a change of gain, the share that the tensor cannot take up
_SURE = 6.0  # standard errors
_UNEVEN = 0.25  # of an offset's interquartile range: anatomy shifts some voxels, and a gain shifts all
_LEAST_BASELINE_GAIN = 0.15
_GROWING = 1.25  # A wrong b-value's offset grows with the diffusivity by more than this; a gain's does not.
_SLOWEST_DECAY = 0.6  # the power of b with which tissue's attenuation grows at least
_NOISE_FLOOR = (1.2, 1.7)  # the attenuations, in log signal, beyond which noise may slow and halt the decay
_NEAR_FLOOR_DECAY = 0.15
_DECAY_SLACK = 0.05
# In 10⁻³ mm²/s. A brain's median voxel is at 0.6 to 0.85, and its tightest fibers are near 0.2 across.
_BRAIN_MD = (0.5, 1.1)
_TIGHTEST_FIBERS = 0.5
_HIGHEST_USUAL_B = 3000


def uneven_volumes(
    dwi: DWI, scheme: Scheme, voxels: np.ndarray
) -> tuple[tuple[int, ...] | None, tuple[int, ...]]:
    """The volumes of another gain, or None if that cannot be told; and those whose b-value seems wrong.

    ``voxels`` (n, 3) are fitted ones of even tissue, in random order.
    """
    values = values_at(dwi, voxels[:_VOXELS])
    present = (values > 0).mean(axis=0) > 0.5 if len(values) else np.zeros(len(dwi.b_values), bool)
    values = values[(values[:, present] > 0).all(axis=1)]
    if len(values) < _FEWEST_VOXELS or not present[dwi.is_baseline].any():
        return None, ()
    logs = np.log(np.where(present, values, 1))
    baselines = np.flatnonzero(dwi.is_baseline & present)
    decay = np.median(logs[:, baselines], axis=1, keepdims=True) - logs
    typical = np.median(decay, axis=0)
    gains = baselines[
        np.abs(typical[baselines] - _middle(typical[baselines])) > _LEAST_BASELINE_GAIN
    ].tolist()
    wrong_b: list[int] = []
    testable = []
    for shells in shell_sets(dwi, scheme):
        shells = [shell[present[shell]] for shell in shells if present[shell].any()]
        for shell in shells:  # A shell's b-values differ a little.
            decay[:, shell] *= np.median(dwi.b_values[shell]) / dwi.b_values[shell]
        testable.append(bool(shells) and (group := angular_group(dwi, shells)).freedom >= 3)
        if testable[-1]:
            of_gain, of_b = _within_shells(group, len(shells), decay[:, group.volumes])
            gains, wrong_b = gains + of_gain, wrong_b + of_b
    if not gains and not wrong_b:
        gains, wrong_b = _between_shells(dwi, typical, present)
    return tuple(sorted(gains)) if gains or testable[0] else None, tuple(sorted(wrong_b))


def wrong_baseline(fit: TensorFit, voxels: np.ndarray, shows_fibers: bool) -> bool:
    """Whether the baselines as a whole are too dark for the weighted volumes, or too bright for a brain."""
    if len(voxels) < _FEWEST_VOXELS or fit.scheme.shells[0] > _HIGHEST_USUAL_B:
        return False
    eigenvalues = np.linalg.eigvalsh(fit.tensors[fit.rows.data[tuple(voxels[:_VOXELS].T)]][:, SQUARE])
    diffusivity, tightest = np.median(eigenvalues.mean(axis=1)), np.quantile(eigenvalues[:, 0], 0.01)
    if diffusivity * max(fit.scheme.shells[0] / 1000, 1) ** 0.25 < _BRAIN_MD[0]:  # It seems lower at high b.
        return bool(np.quantile(eigenvalues[:, 0], 0.1) < 0)
    return bool(shows_fibers and diffusivity > _BRAIN_MD[1] and tightest > _TIGHTEST_FIBERS)


def _within_shells(group: Group, shell_count: int, decay: np.ndarray) -> tuple[list[int], list[int]]:
    """The group's volumes of another gain, and of another b-value. ``decay`` is (voxels, volumes)."""
    count = len(group.volumes)
    first, last = np.triu_indices(count + 1, 1)
    runs = np.zeros((count, 0))
    medians = np.median(decay @ residual_maker(group.design), axis=0)
    while runs.shape[1] < group.freedom - 1:  # Each pass takes the run of volumes that explains most.
        maker = residual_maker(np.c_[group.design, runs])
        sums, blocks = np.r_[0, np.cumsum(maker @ medians)], np.pad(maker.cumsum(0).cumsum(1), (1, 0))
        freedom = np.maximum(blocks[last, last] + blocks[first, first] - 2 * blocks[first, last], 1e-9)
        offsets = (sums[last] - sums[first]) / freedom
        explained = offsets**2 * freedom * (freedom > _LEAST_FREEDOM) * (np.abs(offsets) > 0.7 * LEAST_GAIN)
        if not explained.any():
            break
        best = explained.argmax()
        runs = np.c_[runs, (first[best] <= np.arange(count)) & (np.arange(count) < last[best])]
    if not runs.size:
        return [], []
    profile = np.linalg.lstsq(np.c_[group.design, runs], np.median(decay, axis=0), rcond=1e-6)[0]
    angular = group.design[:, :-shell_count] @ profile[: group.design.shape[1] - shell_count]
    offsets = decay @ np.linalg.pinv(residual_maker(group.design) @ runs).T @ runs.T
    medians = np.median(offsets, axis=0)
    offsets = offsets - offsets[:, medians == _middle(medians)].mean(axis=1, keepdims=True)
    low, medians, high = np.quantile(offsets, [0.25, 0.5, 0.75], axis=0)
    doubt = (high - low) * max(_UNEVEN, _SURE / np.sqrt(len(decay)))
    # Where most fibers run alike, their crossings may leave as much as the tensor explains.
    off = np.abs(medians) > np.maximum(max(LEAST_GAIN, angular.std()), doubt)
    if not off.any():
        return [], []
    order = np.argsort(decay[:, ~off].mean(axis=1) + decay[:, off].mean(axis=1))
    slow, _, _, fast = (np.abs(np.median(offsets[part], axis=0)) for part in np.array_split(order, 4))
    grows = fast[off].sum() > _GROWING * slow[off].sum()
    return ([], group.volumes[off].tolist()) if grows else (group.volumes[off].tolist(), [])


def _between_shells(dwi: DWI, decay: np.ndarray, present: np.ndarray) -> tuple[list[int], list[int]]:
    """Return the volumes of another gain, and of another b-value, where a whole shell's decay is off."""
    gains: set[int] = set()
    wrong_b: set[int] = set()
    for lower, upper in pairwise(
        shell[present[shell]] for shell in cluster_shells(dwi) if present[shell].any()
    ):
        ratio = dwi.b_values[upper].mean() / dwi.b_values[lower].mean()
        before, after = np.median(decay[lower]), np.median(decay[upper])
        slack = _DECAY_SLACK * (1 if min(len(lower), len(upper)) >= 6 else 2)  # Few directions see fibers.
        slowed = np.clip(before * ratio**_NEAR_FLOOR_DECAY, *_NOISE_FLOOR)
        least = min((before - slack) * ratio**_SLOWEST_DECAY, slowed)
        if not least <= after <= (before + 2 * slack) * ratio * 1.1:
            mislabelled = abs(after - before) < 2 * LEAST_GAIN
            (wrong_b if mislabelled else gains).update(min(upper, lower, key=len).tolist())
    return list(gains), list(wrong_b)


def _middle(values: np.ndarray) -> float:
    """The median; of two middle values, the one that is nearer the first value."""
    middle = np.sort(values)[[(len(values) - 1) // 2, len(values) // 2]]
    return float(middle[np.abs(middle - values[0]).argmin()])

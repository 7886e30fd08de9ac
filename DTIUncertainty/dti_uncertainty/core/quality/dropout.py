"""Slices of single volumes that lost signal, as when the head moves during the diffusion weighting."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from ...model.scans.dwi import DWI, direction_fault
from ..diffusion.scheme import FEWEST_CALIBRATED_VOLUMES, Scheme, cluster_shells, tensor_scheme
from .residuals import logarithm, residual_maker, shell_group, tensor_group, values_at

_VOXELS = 16_000
_BLANK_SIDE = 16  # voxels are read along each side of a slice, at least
_FEWEST_VOXELS = 30  # of the sample, in a slice
_LEAST_AREA = 0.25  # of the largest slice: at the head's ends, a small shift changes a slice's brightness
_FULL_AREA = 0.6  # Smaller slices must lose more, and so must those along an unusual axis.
_UNUSUAL_AXIS = 1.5
_LOSS = -np.log(1 - 0.15)
_LOSS_BY_NEIGHBOURS = -np.log(1 - 0.25)
_LOSS_BY_ALL = -np.log(1 - 0.4)
_SURE = 5.0  # standard errors
_LEAST_FREEDOM = 0.2  # 1 - leverage; below it, the other volumes cannot predict this one

Place = tuple[int, int]  # volume and slice


def find_dropouts(
    dwi: DWI, scheme: Scheme, voxels: np.ndarray, gains_differ: bool = False
) -> tuple[tuple[Place, ...] | None, int]:
    """Return the dark slices (None if slices are too small to tell) and the voxel axis they lie along.

    Files do not say along which axis the slices were acquired, so each is tried. If
    ``gains_differ``, what a volume lacks in all its slices is not counted.
    """
    voxels = voxels[:_VOXELS]
    slices = {axis: members for axis in (2, 1, 0) if (members := _slices(voxels[:, axis]))}
    if not slices:
        return None, 2
    losses_by_axis = {axis: dict.fromkeys(_blank(dwi, axis), np.inf) for axis in slices}
    logs = logarithm(values_at(dwi, voxels))
    unused = [shell for shell in cluster_shells(dwi) if shell[0] not in scheme.volumes]
    for group in (tensor_group(scheme), *(shell_group(dwi, shell) for shell in unused)):
        maker, own = residual_maker(group.design), logs[:, group.volumes]
        # A volume that the others cannot predict is compared with their median and with nearby slices.
        lone, count = np.diag(maker) < _LEAST_FREEDOM, len(maker)
        weighted = np.sort(own[:, ~dwi.is_baseline[group.volumes]])
        typical, is_baseline = weighted[:, [weighted.shape[1] // 2]], dwi.is_baseline[group.volumes]
        # The last column shows a slice that is dark in most weighted volumes, so that none stands out.
        kept_signal = typical - logs[:, dwi.is_baseline].mean(axis=1, keepdims=True)
        table = np.c_[own @ maker.astype(np.float32), own[:, lone] - typical, kept_signal]
        if gains_differ:
            table -= np.median(table, axis=0)
        for axis, members in slices.items():
            numbers, areas = list(members), np.array([[len(rows)] for rows in members.values()])
            low, medians, high = np.stack([_quartiles(table[rows]) for rows in members.values()], axis=1)
            spread = high - low
            errors = _SURE * 0.93 * spread / np.sqrt(areas)
            # Dropout darkens a slice evenly, whereas motion scatters its residuals.
            uneven = np.maximum(spread - np.median(spread[:, :count]), 0)
            losses = _against_others(maker, medians[:, :count], errors[:, :count], uneven[:, :count])
            losses[:, lone] = _against_neighbours(medians[:, count:-1], errors[:, count:-1])
            if axis == 2:  # Along other axes, broad changes are too often the anatomy's.
                deep = _against_all(high[:, count:], errors[:, count:])
                losses[:, lone] = np.maximum(losses[:, lone], deep[:, :-1])
                shared = np.maximum(_against_neighbours(high[:, -1:], errors[:, -1:]), deep[:, -1:])
                losses[:, ~is_baseline] += shared * ~losses[:, ~is_baseline].any(axis=1, keepdims=True)
            caution = np.maximum(_FULL_AREA * areas.max() / areas, 1) * (1 if axis == 2 else _UNUSUAL_AXIS)
            for s, v in np.argwhere(losses > _LOSS * caution):
                losses_by_axis[axis][int(group.volumes[v]), numbers[s]] = losses[s, v]
    # A dark volume is dark along every axis, so the usual axis is left only for a clearly deeper loss.
    axis = max(
        losses_by_axis,
        key=lambda a: max(losses_by_axis[a].values(), default=0) * (_UNUSUAL_AXIS if a == 2 else 1),
    )
    return tuple(sorted(losses_by_axis[axis])), axis


def spared_dropouts(dwi: DWI, dropouts: Sequence[Place]) -> tuple[Place, ...]:
    """Return the dropouts that the tensor fit can do without, with those of volumes that it does not use.

    A slice must keep a baseline and enough directions: a slice without tensors would cut every tract.
    """
    scheme = tensor_scheme(dwi)
    spared = [place for place in dropouts if place[0] not in scheme.volumes]
    for number in sorted({number for _, number in dropouts}):
        sound = np.array([(volume, number) not in dropouts for volume in scheme.volumes])
        directions = dwi.directions[scheme.volumes[sound & ~scheme.is_baseline]]
        has_directions = len(directions) >= FEWEST_CALIBRATED_VOLUMES and not direction_fault(directions)
        can_spare = np.where(scheme.is_baseline, sound[scheme.is_baseline].any(), has_directions)
        spared += [(int(volume), number) for volume in scheme.volumes[~sound & can_spare]]
    return tuple(spared)


def _slices(numbers: np.ndarray) -> dict[int, np.ndarray]:
    """The sample's rows in each slice that is large enough."""
    counts = np.bincount(numbers)
    large = np.flatnonzero(counts >= max(_FEWEST_VOXELS, _LEAST_AREA * counts.max()))
    return {int(number): np.flatnonzero(numbers == number) for number in large}


def _blank(dwi: DWI, axis: int) -> Iterator[Place]:
    """Slices of the head that some volumes lack. The whole grid is searched: the mask may lack them."""
    steps = [max(1, size // _BLANK_SIDE) for size in dwi.grid.shape]
    steps[axis] = 1
    values = np.moveaxis(dwi.signal[:: steps[0], :: steps[1], :: steps[2]], axis, 0)
    values = np.nan_to_num(values.reshape(len(values), -1, values.shape[3]), posinf=0, neginf=0)
    image = np.maximum(values, 0).mean(axis=2, dtype=np.float64)
    head = image > 0.5 * image.mean()
    areas = head.sum(axis=1)
    filled = ((values > 0) & head[..., None]).sum(axis=1) / np.maximum(areas, 1)[:, None]
    large = (areas >= _LEAST_AREA * areas.max()) & (filled.max(axis=1) > 0.9)
    yield from ((int(volume), int(place)) for place, volume in np.argwhere(large[:, None] & (filled < 0.1)))


def _quartiles(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(np.ascontiguousarray(values.T))
    return ordered[:, len(values) * np.arange(1, 4) // 4].T.astype(float)


def _against_others(
    maker: np.ndarray, medians: np.ndarray, errors: np.ndarray, uneven: np.ndarray
) -> np.ndarray:
    """Return each slice's loss of log signal per volume, or 0, judged by the fit of the other volumes."""
    losses = np.zeros_like(medians)
    suspects = -medians > _LOSS * np.maximum(np.diag(maker), _LEAST_FREEDOM)
    for number in np.flatnonzero(suspects.any(axis=1)):
        left, residuals = maker, medians[number]
        for _ in range(len(maker)):
            freedom = np.maximum(np.diag(left), 1e-9)
            limit = np.maximum(_LOSS * freedom + uneven[number], errors[number])
            if not (dark := (freedom >= _LEAST_FREEDOM) & (-residuals > limit)).any():
                break
            worst = np.argmin(dark * residuals / np.sqrt(freedom))
            losses[number, worst] = -residuals[worst] / freedom[worst]
            share = left[worst] / freedom[worst]
            residuals, left = residuals - share * residuals[worst], left - np.outer(share, left[worst])
    return losses


def _against_neighbours(medians: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Losses relative to the darker side of each slice, so that a step in the anatomy is none."""
    losses = ndimage.grey_closing(medians, size=(5, 1), mode="nearest") - medians
    return np.where(losses > np.maximum(_LOSS_BY_NEIGHBOURS, np.sqrt(2) * errors), losses, 0)


def _against_all(levels: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Deep losses relative to the median slice, which a thick block of dark slices cannot hide."""
    losses = np.median(levels, axis=0) - levels
    return np.where(losses > np.maximum(_LOSS_BY_ALL, errors), losses, 0)

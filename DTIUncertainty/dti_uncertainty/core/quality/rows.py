"""Volumes whose pattern of bright and dark fibers belongs to another direction than their row's.

Each volume is regressed on the five strongest patterns of the voxels next door. That leaves out its noise,
and gives five numbers that the other volumes predict if its row is right. Turning the whole
table changes nothing here.
"""

from collections.abc import Sequence

import numpy as np

from ...model.scans.dwi import DWI
from ..diffusion.scheme import Scheme
from .dropout import Place
from .residuals import angular_group, logarithm, residual_maker, shell_levels, shell_sets, values_at

_VOXELS = 9000
_FEWEST_VOXELS = 100
_BESIDE_MM = 5.0  # A bundle goes on this far, whereas the bright and dark seams that motion leaves do not.
_DENSE_SHARE = 0.6  # of the voxels: those with the least diffusion, since fluid's edges show motion
_ANISOTROPIC_SHARE = 0.3  # of those
_FARTHEST = 1.25  # from a voxel's median, in units of the spread of its middle 60% of volumes
_FEWEST_VOLUMES = 10
_LEAST_FREEDOM = 0.15  # 1 - leverage; below it, the other volumes cannot predict this one
_WEAKEST = 0.1  # of the strongest pattern's power; a weaker one is no tensor's, and is not magnified
_STRENGTH = (0.4, 2.0)  # of a pattern, over the predicted: motion weakens it without changing it
_MISFIT = 0.25  # of a typical pattern's power; a direction that is 18° off leaves as much
_SURE = 40.0  # chi-square with five degrees of freedom, with room for voxels that share their noise
_MOST_NAMED = 0.4  # of the volumes; beyond it, there is no telling which rows are the right ones


def misfit_volumes(
    dwi: DWI, scheme: Scheme, voxels: np.ndarray, dropouts: Sequence[Place], slice_axis: int
) -> tuple[int, ...] | None:
    """The volumes that do not fit their directions, or None if the tensor's volumes cannot be tested.

    ``voxels`` (n, 3) are fitted ones in random order. Slices that lost signal are brightened first, so
    that their loss is not blamed on the table.
    """
    own, beside = _neighbourhoods(dwi, voxels[:_VOXELS], dropouts, slice_axis)
    verdicts = [_misfits_among(dwi, shells, own, beside) for shells in shell_sets(dwi, scheme)]
    misfits = tuple(sorted(int(volume) for verdict in verdicts for volume in verdict or ()))
    return misfits if misfits or verdicts[0] is not None else None


def _neighbourhoods(
    dwi: DWI, voxels: np.ndarray, dropouts: Sequence[Place], slice_axis: int
) -> tuple[np.ndarray, np.ndarray]:
    """The (n, volumes) signal of the voxels, and the mean of their six neighbours a short way off."""
    voxels = voxels[: 40 * _VOXELS // max(len(dwi.b_values), 40)]
    steps = np.diag(np.maximum(np.rint(_BESIDE_MM / dwi.grid.spacing), 1).astype(int))
    places = voxels + np.r_[[[0, 0, 0]], steps, -steps][:, None]
    places = places[:, ((places >= 0) & (places < dwi.grid.shape)).all(axis=(0, 2))]
    values = values_at(dwi, places.reshape(-1, 3)).reshape(7, -1, len(dwi.b_values))
    numbers = places[..., slice_axis]
    if (dark := np.isin(numbers, [number for _, number in dropouts])).any():
        # Every volume of such a slice gets its usual level, since it is not always clear which were dark.
        usual = np.median(values[~dark] if not dark.all() else values[0], axis=0)
        for number in np.unique(numbers[dark]):
            inside = numbers == number
            values[inside] *= usual / np.maximum(np.median(values[inside], axis=0), 1e-9)
    return values[0], values[1:].mean(axis=0)


def _misfits_among(
    dwi: DWI, shells: list[np.ndarray], own: np.ndarray, beside: np.ndarray
) -> list[int] | None:
    volumes = np.concatenate(shells)
    whole = (own[:, volumes] > 0).all(axis=1) & (beside[:, volumes] > 0).all(axis=1)
    if len(volumes) < _FEWEST_VOLUMES + len(shells) - 1 or whole.sum() < _FEWEST_VOXELS:
        return None
    kept_signal = beside[whole][:, volumes].mean(axis=1) / (
        beside[whole][:, dwi.is_baseline].mean(axis=1) + 1e-9
    )
    dense = np.flatnonzero(whole)[kept_signal >= np.quantile(kept_signal, 1 - _DENSE_SHARE)]
    levels = shell_levels(shells)
    own, beside = (logarithm(part[dense][:, volumes]) @ residual_maker(levels) for part in (own, beside))
    centre = np.median(beside, axis=0)
    beside -= centre
    spread = np.subtract(*np.quantile(beside, [0.8, 0.2], axis=1))
    chosen = spread >= np.quantile(spread, 1 - _ANISOTROPIC_SHARE)
    # A volume that is far off in a few places, as where the pulse moves the brain, must not set a pattern.
    own, beside, limit = own[chosen] - centre, beside[chosen], _FARTHEST * spread[chosen, None]
    middle = np.median(beside, axis=1, keepdims=True)
    own, beside = (np.clip((part - middle) / (limit + 1e-6), -1, 1) for part in (own, beside))
    own, beside = (part - part.mean(axis=0, dtype=float) for part in (own, beside))

    design = angular_group(dwi, shells).design
    moments = np.array([own.T @ own, own.T @ beside, beside.T @ beside]) / len(own)

    def misfit_of(rows: np.ndarray) -> tuple[np.ndarray, bool]:
        return _misfit(design[rows], levels[rows], moments[:, rows][:, :, rows], len(own))

    trusted = np.arange(len(volumes))
    while len(trusted) >= max((1 - _MOST_NAMED) * len(volumes), len(shells) + 7):
        misfit, testable = misfit_of(trusted)
        if not misfit.any():
            left_out = np.setdiff1d(np.arange(len(volumes)), trusted)
            for volume in left_out:  # A right row may have gone while wrong ones bent the fit.
                if not misfit_of(np.append(trusted, volume))[0][-1]:
                    left_out = left_out[left_out != volume]
            return volumes[left_out].tolist() if testable or len(left_out) else None
        trusted = np.delete(trusted, misfit.argmax())
    return list(volumes.tolist())


def _misfit(
    design: np.ndarray, levels: np.ndarray, moments: np.ndarray, count: int
) -> tuple[np.ndarray, bool]:
    """Each volume's misfit, or 0 if it fits; and whether a wrong row would stand out from the noise.

    ``moments`` are the volumes' covariances over ``count`` voxels: own, own with beside, and beside.
    """
    centring = residual_maker(levels)
    kinds = np.linalg.eigh(centring @ (moments[1] + moments[1].T) @ centring)[1][:, -5:]
    powers, mixtures = np.linalg.eigh(kinds.T @ moments[2] @ kinds)
    whitened = kinds @ mixtures / np.sqrt(np.maximum(powers, _WEAKEST * powers[-1] + 1e-12))
    patterns = centring @ moments[1] @ centring @ whitened
    maker = residual_maker(design)
    freedom = np.maximum(np.diag(maker), 1e-9)
    predicted = patterns - maker @ patterns / freedom[:, None]
    strength = np.sum(patterns * predicted, axis=1) / (np.sum(predicted**2, axis=1) + 1e-30)
    error = np.sum((patterns - np.clip(strength, *_STRENGTH)[:, None] * predicted) ** 2, axis=1)
    noise = _SURE * np.sum(maker @ moments[0] * maker, axis=1) / freedom**2 / count
    typical = np.sum(patterns**2, axis=1).mean()
    wrong = (freedom >= _LEAST_FREEDOM) & (error > np.maximum(_MISFIT * typical, noise) + 1e-6)
    return wrong * error * freedom, bool(np.median(noise) + 1e-6 < typical)

"""The repetition bootstrap, for scans in which every direction was measured more than once."""

import numpy as np

from ....model.errors import InputError
from ....model.scans.dwi import DWI
from ...diffusion.linearized import LinearizedFit, linearize
from ...diffusion.scheme import FEWEST_BOOTSTRAP_VOLUMES, Scheme
from ..repetition_source import Repeats, fill_repeats, track_repeats
from ..tensor_field import TensorField
from . import Inputs

_SAME_DEGREES = 3.0  # motion correction turns the gradients a little
_SAME_B = 0.05


class RepetitionField(TensorField):
    """Tensors resampled from repeats. ``freedom`` counts the weighted volumes that repeat a direction."""

    follow, fill = staticmethod(track_repeats), staticmethod(fill_repeats)

    def __init__(self, inputs: Inputs) -> None:
        dwi, fit, settings = inputs.measured("The repetition bootstrap"), inputs.fit, inputs.settings
        super().__init__(fit, settings)
        groups = repeat_groups(dwi, fit.scheme)
        linear = linearize(dwi, fit, settings.fit_method, inputs.runner)
        _refuse_copies(linear, groups[1:], fit.scheme.volumes, dwi.name)
        self.freedom = sum(len(group) - 1 for group in groups[1:])
        pools = [_deviations(linear, group) for group in groups]
        starts, sizes = np.zeros((2, len(fit.scheme.volumes)), np.uint64)
        start = 0
        for group, pool in zip(groups, pools, strict=True):
            starts[group], sizes[group] = start, pool.shape[1]
            start += pool.shape[1]
        deviations = np.ascontiguousarray(np.hstack(pools), np.float32)
        design = fit.scheme.design.astype(np.float32)
        self._noise = Repeats(deviations, starts, sizes, linear.weights, linear.inverses, design)

    def noise(self) -> Repeats:
        return self._noise


def field(inputs: Inputs) -> RepetitionField:
    """Return the field whose realizations draw each measurement from its repeats."""
    return RepetitionField(inputs)


def _deviations(linear: LinearizedFit, group: np.ndarray) -> np.ndarray:
    """(rows, choices) with mean 0, whose mean square is an unbiased estimate of the noise's variance.

    Drawn as they are, n repeats would give only (n - 1) / n of it. Residuals stand in for the log signal,
    so that gradients which differ a little add nothing. A lone baseline has the noise of the other volumes.
    """
    if len(group) == 1:
        return np.outer(linear.log_deviation(group[0]), [-1, 1])
    residuals, present = linear.residuals[:, group], linear.signal[:, group] > 0
    count = present.sum(axis=1, keepdims=True)
    centred = present * (residuals - residuals.sum(axis=1, keepdims=True) / np.maximum(count, 1))
    return np.asarray(centred * np.sqrt(len(group) / np.maximum(count - 1, 1)), np.float32)


def _refuse_copies(linear: LinearizedFit, groups: list[np.ndarray], volumes: np.ndarray, name: str) -> None:
    for group in groups:
        first, second = linear.signal[:, group[:2]].T
        if first.any() and np.array_equal(first, second):
            raise InputError(
                f"Volumes {volumes[group[:2]].tolist()} (counted from 0) of {name} are identical, so they "
                "show no noise. Remove the copies, and use the method wild-bootstrap or variational-noise."
            )


def repeat_groups(dwi: DWI, scheme: Scheme) -> list[np.ndarray]:
    """Columns of the scheme: the baselines, then each direction (or its opposite) at each b-value.

    Refuses a scan in which a direction was measured only once.
    """
    b_values, directions = dwi.b_values[scheme.volumes], dwi.directions[scheme.volumes]
    groups, left = [np.flatnonzero(scheme.is_baseline)], np.flatnonzero(~scheme.is_baseline)
    while len(left):
        same = np.abs(directions[left] @ directions[left[0]]) > np.cos(np.radians(_SAME_DEGREES))
        same &= np.abs(b_values[left] / b_values[left[0]] - 1) < _SAME_B
        groups.append(left[same])
        left = left[~same]
    if lone := sum(len(group) == 1 for group in groups[1:]):
        other = "wild-bootstrap" if scheme.weighted_count >= FEWEST_BOOTSTRAP_VOLUMES else "variational-noise"
        raise InputError(
            f"{dwi.name} has no repeat of {lone} of its {len(groups) - 1} directions, and the repetition "
            f"bootstrap needs each at least twice. Use the method {other}."
        )
    return groups

"""Which volumes of a scan repeat the same measurement."""

import numpy as np

from ...model.errors import InputError
from ...model.scans.dwi import DWI
from .scheme import FEWEST_BOOTSTRAP_VOLUMES, Scheme

_SAME_DEGREES = 3.0  # motion correction turns the gradients a little
_SAME_B = 0.05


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

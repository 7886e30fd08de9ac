"""A scan's phase encoding, and a second baseline in which it is reversed."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, Notice
from ..files.origin import Origin
from ..geometry.grid import Grid, Volume

_PARALLEL = float(np.cos(np.radians(30)))


@dataclass(frozen=True)
class PhaseEncoding:
    """The axis of the image's grid (0 to 2), and the polarity along it: 1, -1, or 0 if it is not stated."""

    axis: int
    polarity: int = 0


def compare_encodings(
    first: PhaseEncoding | None, first_grid: Grid, second: PhaseEncoding | None, second_grid: Grid
) -> str:
    """Return 'reversed', 'same', 'other-axis', or 'unknown' where the files do not say enough."""
    if first is None or second is None:
        return "unknown"
    cosine = axis_direction(first_grid, first.axis) @ axis_direction(second_grid, second.axis)
    if abs(cosine) < _PARALLEL:
        return "other-axis"
    return {1: "same", -1: "reversed", 0: "unknown"}[int(np.sign(cosine)) * first.polarity * second.polarity]


def axis_direction(grid: Grid, axis: int) -> np.ndarray:
    """Return the RAS unit vector along an axis of the grid."""
    return np.asarray(grid.affine[:3, axis] / grid.spacing[axis])


def axis_in_words(grid: Grid, axis: int) -> str:
    """Return the anatomical direction that is nearest to an axis of the grid."""
    nearest = int(np.abs(axis_direction(grid, axis)).argmax())
    return ("left to right", "back to front", "foot to head")[nearest]


@dataclass(frozen=True, eq=False)
class ReversedScan:
    """A baseline of the same head as a diffusion scan, taken with the opposite phase encoding."""

    baseline: Volume
    name: str = "reversed scan"
    phase_encoding: PhaseEncoding | None = None
    origin: Origin | None = None
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        data = self.baseline.data
        if data.ndim != 3 or min(data.shape) < 4 or data.dtype.kind not in "iuf":
            raise InputError(
                f"{self.name} is not a grey image of at least 4 slices. Give a baseline (b = 0) of the whole "
                "head, taken with the opposite phase encoding."
            )
        if not (np.isfinite(data) & (data > 0)).any():
            raise InputError(f"{self.name} holds no signal. Convert the series again.")

"""The colour maps of the threshold plane, for the plane itself and for the fibers' points."""

import functools
from dataclasses import dataclass

import numpy as np

COLOUR_MAPS_1D = ("red-white-blue", "grey", "hue")
COLOUR_MAPS_2D = ("hue-saturation", "green-purple")
AXES = ("anisotropy", "angle")

_LEVELS = 129  # odd, so that one level is the middle
_STOPS = {
    "red-white-blue": ((0.80, 0.07, 0.10), (1, 1, 1), (0.05, 0.25, 0.80)),
    "grey": ((0.08, 0.08, 0.08), (1, 1, 1)),
    "hue": ((1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1)),
}


@dataclass(frozen=True)
class ThresholdColours:
    """A colour map, stretched over (lowest, highest) of each threshold. A 1D map follows ``axis``.

    Every map starts at the loose end, whose points are cut off first: low anisotropy, and high angle.
    """

    name: str
    axis: str
    anisotropies: tuple[float, float]
    angles: tuple[float, float]

    def share(self, axis: str, values: np.ndarray) -> np.ndarray:
        """Return the values' places on an axis, from 0 at its loose end to 1 at its strict end."""
        low, high = self.anisotropies if axis == "anisotropy" else self.angles
        beyond = values - low if axis == "anisotropy" else high - values
        return np.asarray(np.clip(beyond / max(high - low, 1e-6), 0, 1))

    def follows(self, axis: str) -> bool:
        """Whether that threshold has a say in the colour."""
        return self.name in COLOUR_MAPS_2D or axis == self.axis

    def of(self, anisotropies: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """Return the (..., 3) uint8 colours of anisotropies and angles that broadcast together."""
        rows, columns = (
            (self.share(axis, values) * (_LEVELS - 1) + 0.5).astype(np.int32)
            for axis, values in zip(AXES, (anisotropies, angles), strict=True)
        )
        return np.asarray(_table(self.name, self.axis).take(rows * _LEVELS + columns, axis=0))


@functools.cache
def _table(name: str, axis: str) -> np.ndarray:
    anisotropy, angle = np.indices((_LEVELS, _LEVELS)).reshape(2, -1) / (_LEVELS - 1)
    if name == "hue-saturation":
        colours = 1 - anisotropy[:, None] * (1 - _along("hue", angle))
    elif name == "green-purple":
        colours = np.column_stack([angle, anisotropy, angle])
    else:
        colours = _along(name, anisotropy if axis == "anisotropy" else angle)
    return np.asarray(np.rint(255 * colours), np.uint8)


def _along(name: str, shares: np.ndarray) -> np.ndarray:
    stops = np.array(_STOPS[name])
    return np.column_stack([np.interp(shares, np.linspace(0, 1, len(stops)), part) for part in stops.T])

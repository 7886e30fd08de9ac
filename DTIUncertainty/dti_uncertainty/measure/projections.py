"""Equal-area maps of the sphere on which a row is one latitude. x and y run from -1 to 1."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_Curve = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Projection:
    """A point lies at y = ``height(latitude)`` and x = ``half_width(y)`` * longitude / π."""

    height: _Curve
    latitude: _Curve
    half_width: _Curve

    def flatten(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the map's x and y of (..., 3) vectors whose parts point right, up and at its middle."""
        longitude, latitude = angles(directions)
        y = self.height(latitude)
        return self.half_width(y) * longitude / np.pi, y

    def lift(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the (..., 3) unit vectors that ``flatten`` puts at x and y."""
        longitude, latitude = np.pi * x / self.half_width(y), self.latitude(y)
        ring = np.cos(latitude)
        parts = np.broadcast_arrays(ring * np.sin(longitude), np.sin(latitude), ring * np.cos(longitude))
        return np.stack(parts, axis=-1)


def angles(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude in radians."""
    right, up, front = np.moveaxis(directions, -1, 0)
    return np.arctan2(right, front), np.arctan2(up, np.hypot(right, front))


def _mollweide_latitude(y: np.ndarray) -> np.ndarray:
    double = 2 * np.arcsin(y)
    return np.asarray(np.arcsin(np.clip((double + np.sin(double)) / np.pi, -1, 1)))


def _mollweide_height(latitude: np.ndarray) -> np.ndarray:
    """There is no closed form, so the inverse is read from a table."""
    heights = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 2001))
    return np.asarray(np.interp(latitude, _mollweide_latitude(heights), heights))


PROJECTIONS = {
    "mollweide": Projection(_mollweide_height, _mollweide_latitude, lambda y: np.sqrt(1 - y * y)),
    "sinusoidal": Projection(
        lambda latitude: 2 * latitude / np.pi, lambda y: np.pi * y / 2, lambda y: np.cos(np.pi * y / 2)
    ),
}

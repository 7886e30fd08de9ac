"""Colours, as red, green and blue from 0 to 1."""

import numpy as np

from ..model.errors import InputError

Colour = tuple[float, float, float]

TUMOR_COLOUR: Colour = (0.835, 0.369, 0.0)

# Okabe and Ito's colours for colour-blind readers, less the vermilion that marks the tumor.
_TRACT_COLOURS: tuple[Colour, ...] = (
    (0.337, 0.706, 0.914),
    (0.0, 0.620, 0.451),
    (0.941, 0.894, 0.259),
    (0.800, 0.475, 0.655),
    (0.0, 0.447, 0.698),
    (0.902, 0.624, 0.0),
)

DISTANCE_SCALES: dict[str, tuple[Colour, ...]] = {
    "warm-to-cool": (
        (0.70, 0.05, 0.12),
        (0.96, 0.50, 0.22),
        (0.98, 0.92, 0.68),
        (0.50, 0.74, 0.86),
        (0.17, 0.33, 0.68),
    ),
    "grey": ((1.0, 1.0, 1.0), (0.2, 0.2, 0.2)),
}
"""Evenly spaced stops, from near to far."""


def tract_colour(n: int) -> Colour:
    """The colour of tract ``n``, counted from 0. The palette repeats after six."""
    return _TRACT_COLOURS[n % len(_TRACT_COLOURS)]


def distance_scale(name: str = "warm-to-cool", count: int = 256) -> np.ndarray:
    """(count, 3) colours from near to far."""
    if name not in DISTANCE_SCALES:
        raise InputError(f"There is no colour scale {name!r}. Choose {' or '.join(DISTANCE_SCALES)}.")
    stops = np.array(DISTANCE_SCALES[name])
    places = np.linspace(0, len(stops) - 1, count)
    return np.stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T], axis=1)

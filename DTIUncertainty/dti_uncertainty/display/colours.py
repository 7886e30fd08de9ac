"""Colours, as red, green and blue from 0 to 1."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..measure.exploration import ExplorerSettings
from ..model.errors import InputError
from ..model.plans.results import Plan

Colour = tuple[float, float, float]

TUMOR_COLOUR: Colour = (0.835, 0.369, 0.0)
BOUNDARY_COLOUR: Colour = (0.98, 0.82, 0.55)
CLEAR_COLOUR: Colour = (0.98, 0.82, 0.55)  # of a tumor's clear part; no named tract has one like it
OUTER_COLOUR: Colour = (0.62, 0.32, 1.0)  # a paler violet is sky blue to colour-blind readers
STOP_COLOUR: Colour = (1.0, 0.92, 0.1)
RISK_COLOUR: Colour = (0.84, 0.11, 0.13)

# Okabe and Ito's colours for colour-blind readers, less the vermilion that marks the tumor.
_TRACT_COLOURS: tuple[Colour, ...] = (
    (0.337, 0.706, 0.914),
    (0.0, 0.620, 0.451),
    (0.941, 0.894, 0.259),
    (0.800, 0.475, 0.655),
    (0.0, 0.447, 0.698),
    (0.902, 0.624, 0.0),
)

# Each kind of named tract has its own. The last three lie far from all others for colour-blind readers too.
_NAMED_COLOURS: dict[str, Colour] = {
    "corticospinal": _TRACT_COLOURS[0],
    "arcuate": _TRACT_COLOURS[1],
    "optic-radiation": _TRACT_COLOURS[2],
    "slf": _TRACT_COLOURS[3],
    "ifof": _TRACT_COLOURS[4],
    "frontal-aslant": (0.0, 1.0, 0.8),
    "ilf": (0.35, 0.0, 1.0),
    "uncinate": (0.45, 0.3, 0.45),
}

DISTANCE_SCALES: dict[str, tuple[Colour, ...]] = {
    "warm-to-cool": (
        (0.70, 0.05, 0.12),
        (0.96, 0.50, 0.22),
        (0.98, 0.92, 0.68),
        (0.50, 0.74, 0.86),
        (0.17, 0.33, 0.68),
    ),
    "grey": ((0.96, 0.96, 0.96), (0.36, 0.36, 0.36)),
}
"""Evenly spaced stops, from near to far."""


def tract_colour(n: int) -> Colour:
    """The colour of tract ``n``, counted from 0. The palette repeats after six."""
    return _TRACT_COLOURS[n % len(_TRACT_COLOURS)]


def tract_colours(ids: Sequence[str | None]) -> list[Colour]:
    """Return the colours of a plan's tracts, from their ids in the plan's order.

    A built-in tract has the colour of its kind in every plan, on either side. The others take in turn the
    colours that those leave free.
    """
    named = [_NAMED_COLOURS.get((one or "").rpartition("-")[0]) for one in ids]
    palette = dict.fromkeys([*_TRACT_COLOURS, *_NAMED_COLOURS.values()])
    free = itertools.cycle([colour for colour in palette if colour not in named])
    return [colour or next(free) for colour in named]


def plan_colours(plan: Plan) -> list[Colour]:
    """Return the colour of each of the plan's tracts, in the plan's order."""
    return tract_colours([result.definition.id if result.definition else None for result in plan.tracts])


def segmentation_colour(n: int) -> Colour:
    """The colour of a tumor's segmentation ``n`` in a graph on white."""
    dark = (_TRACT_COLOURS[4], TUMOR_COLOUR, _TRACT_COLOURS[1], _TRACT_COLOURS[3], _TRACT_COLOURS[5])
    return dark[n % len(dark)]


def distance_scale(name: str = "warm-to-cool", count: int = 256) -> np.ndarray:
    """(count, 3) colours from near to far."""
    if name not in DISTANCE_SCALES:
        raise InputError(f"There is no colour scale {name!r}. Choose {' or '.join(DISTANCE_SCALES)}.")
    return _ramp(np.array(DISTANCE_SCALES[name]), count)


def measure_scale() -> np.ndarray:
    """(256, 3) colours that brighten from low to high, unlike those of distances."""
    return _ramp(np.array([(0.25, 0.05, 0.4), (0.2, 0.4, 0.6), (0.15, 0.7, 0.5), (1.0, 0.92, 0.15)]), 256)


def _ramp(stops: np.ndarray, count: int) -> np.ndarray:
    places = np.linspace(0, len(stops) - 1, count)
    return np.stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T], axis=1)


@dataclass(frozen=True)
class DistanceColours:
    """How distances are coloured, alike on the tumor, on its map and in their legends.

    ``band_mm`` is the width of contour bands, or 0. The grey scale shows the risk area in red.
    """

    scale: str = "warm-to-cool"
    far_mm: float = 20.0
    band_mm: float = 0.0
    risk_mm: float = 10.0

    def of(self, distances_mm: np.ndarray) -> np.ndarray:
        """(..., 3) colours. All distances from ``far_mm`` on have the last one."""
        shown = np.clip(distances_mm, 0, self.far_mm * (1 - 1e-9))
        if self.band_mm:
            shown = (np.floor(shown / self.band_mm) + 0.5) * self.band_mm
        steps = np.minimum(shown / self.far_mm * 256, 255).astype(np.int64)
        colours = distance_scale(self.scale).take(steps, axis=0)
        if self.scale == "grey":
            colours[distances_mm <= self.risk_mm] = RISK_COLOUR
        return colours

    def table(self, count: int = 240) -> np.ndarray:
        """(count, 3) colours of equal steps from 0 to ``far_mm``."""
        return self.of((np.arange(count) + 0.5) * self.far_mm / count)


def explorer_colours(settings: ExplorerSettings) -> DistanceColours:
    """Return the explorer's colours. Their range always reaches beyond the risk distance."""
    far_mm = max(settings.colour_range, 1.2 * settings.risk_distance)
    return DistanceColours(settings.scale, far_mm, settings.band_width, settings.risk_distance)

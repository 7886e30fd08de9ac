"""The unfolded map as a picture, the same in the panel and in the report."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation

from ..measure.unfolding import MapFrame, UnfoldedMap
from ..model.plans.wording import millimetres
from .colours import DistanceColours
from .lettering import INK, write

LAYERED_NOTE = (
    "Where a direction meets the tumor's surface more than once, the map shows the part that is nearest "
    "to the tract. Hatched directions meet no surface."
)
_SIDES = dict(zip("RASLPI", np.vstack([np.eye(3), -np.eye(3)]), strict=True))
_LEGEND_SHARE = 0.24  # of the map's height


@dataclass(frozen=True, eq=False)
class Spot:
    """A RAS point of the tumor's surface, and its distance to the tract."""

    point: np.ndarray
    distance_mm: float


def map_picture(
    unfolded: UnfoldedMap, colours: DistanceColours, nearest_mm: float, picked: Spot | None = None
) -> np.ndarray:
    """uint8 [row, column, 3]: the map pixel for pixel, and its colour bar below."""
    frame, distances = unfolded.frame, unfolded.distances_mm
    size, outline, known = max(frame.height // 15, 9), frame.outline(), ~np.isnan(distances)
    picture = colours.of(np.nan_to_num(distances))
    rows, columns = np.indices(distances.shape)
    picture[~known] = 1
    picture[outline & ~known & ((rows + columns) % 8 == 0)] = 0.7
    picture[_graticule(frame) & outline] *= 0.86
    at_risk = distances <= colours.risk_mm
    picture[binary_dilation(at_risk, iterations=1 + frame.height // 240) & ~at_risk & known] = INK
    picture[outline & binary_dilation(~outline, border_value=1)] = 0.45
    for letter, direction in _SIDES.items():
        row, column = frame.pixels(direction)
        write(picture, letter, float(row), float(column), size)
    down, across = np.abs(rows + 0.5 - frame.height / 2), np.abs(columns + 0.5 - frame.height)
    arm = np.maximum(down, across)
    _mark(picture, (np.minimum(down, across) < 1) & (arm > size / 4) & (arm < size))
    write(picture, millimetres(nearest_mm), _free_row(frame, size), frame.height, size)
    if picked:
        row, column = frame.pixels(picked.point - unfolded.centre)
        _mark(picture, np.abs(np.hypot(rows - row, columns - column) - size / 2.5) < 1.2)
    return np.asarray(np.rint(255 * np.vstack([picture, _legend(colours, frame.height, size)])), np.uint8)


def spot_at(unfolded: UnfoldedMap, across: float, down: float) -> Spot | None:
    """What the picture shows at these shares of its width and height; None off the tumor."""
    height = unfolded.frame.height
    row, column = int(down * (height + int(_LEGEND_SHARE * height))), int(across * 2 * height)
    if min(across, down) < 0 or row >= height or column >= 2 * height:
        return None
    distance = float(unfolded.distances_mm[row, column])
    return None if np.isnan(distance) else Spot(unfolded.points[row, column], distance)


def _free_row(frame: MapFrame, size: int) -> float:
    """Return the row for the distance's label: beside the cross-hair, away from the nearest letter."""
    nearest = max(_SIDES.values(), key=lambda side: side @ frame.axes[2])
    return frame.height / 2 + (1.7 if nearest @ frame.axes[1] > 0 else -1.7) * size


def _graticule(frame: MapFrame) -> np.ndarray:
    """The axial, coronal and sagittal planes through the tumor's centre."""
    octants = (frame.directions() > 1e-9) @ [1, 2, 4]
    return np.asarray(
        (np.diff(octants, axis=0, prepend=octants[:1]) != 0)
        | (np.diff(octants, axis=1, prepend=octants[:, :1]) != 0)
    )


def _mark(picture: np.ndarray, shape: np.ndarray) -> None:
    picture[binary_dilation(shape)] = INK
    picture[shape] = 1


def _legend(colours: DistanceColours, height: int, size: int) -> np.ndarray:
    strip = np.ones((int(_LEGEND_SHARE * height), 2 * height, 3))
    left, length, top = height // 4, 3 * height // 2, len(strip) // 4
    strip[top : 2 * top, left : left + length] = colours.table(length)
    strip[top - 3 : 2 * top + 3, left + int(length * min(colours.risk_mm / colours.far_mm, 1))] = INK
    for share in (0, 0.25, 0.5, 0.75, 1):
        text = f"{share * colours.far_mm:.3g}" + ("+ mm" if share == 1 else "")
        write(strip, text, 3 * top, left + share * length, int(0.9 * size))
    return strip

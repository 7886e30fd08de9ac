"""How the distance moves with the stopping thresholds, in words."""

import numpy as np

from ..plans.wording import millimetres
from ..tracking.settings import Settings
from .sensitivity import ANISOTROPY_SETTINGS, FeatureMaps

ANISOTROPY_NAMES = {"fa": "minimum FA", "linear": "minimum linear anisotropy"}
SLIGHT_ANISOTROPY = 0.05
SLIGHT_ANGLE_SHARE = 1 / 3
MARKED_MM = 2.0
_MOST_STRETCHES = 6
_ROUNDING = 1e-5


def present_thresholds(maps: FeatureMaps, settings: Settings) -> tuple[float, float]:
    """The settings' own anisotropy threshold and angle."""
    return getattr(settings, ANISOTROPY_SETTINGS[maps.anisotropy]), settings.max_angle


def nearest_cell(maps: FeatureMaps, settings: Settings) -> tuple[int, int]:
    """Return the row and the column of the cell nearest to the settings' own thresholds."""
    anisotropy, angle = present_thresholds(maps, settings)
    return int(np.abs(maps.anisotropies - anisotropy).argmin()), int(np.abs(maps.angles - angle).argmin())


def slight_changes(maps: FeatureMaps, row: int, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns whose thresholds differ only slightly from a cell's."""
    rows = np.abs(maps.anisotropies - maps.anisotropies[row]) <= SLIGHT_ANISOTROPY + _ROUNDING
    columns = np.abs(maps.angles / maps.angles[column] - 1) <= SLIGHT_ANGLE_SHARE + _ROUNDING
    return np.flatnonzero(rows), np.flatnonzero(columns)


def distance_sentence(maps: FeatureMaps, settings: Settings) -> str:
    """Return what a slight change of either threshold does. The settings' own must be a cell of ``maps``."""
    row, column = nearest_cell(maps, settings)
    distances, name = maps.values["distance_mm"], ANISOTROPY_NAMES[maps.anisotropy]
    if np.isnan(present := distances[row, column]):
        return _found_elsewhere(maps, row, column)
    rows, columns = slight_changes(maps, row, column)
    by_anisotropy = maps.anisotropies[rows], distances[rows, column], maps.anisotropies[row]
    by_angle = maps.angles[columns], distances[row, columns], maps.angles[column]
    lines = (f"a {name} of", "", by_anisotropy), ("a maximum angle of", " degrees per mm", by_angle)
    changes, spans = [], []
    for subject, unit, (thresholds, values, own) in lines:
        if effects := [
            f"{value:.4g}{unit} {effect}" for value, effect in _effects(thresholds, values, own, present)
        ]:
            changes.append(f"{subject} {', and one of '.join(effects)}")
        if len(thresholds) > 1:
            spans.append(f"{subject} {thresholds[0]:.4g} to {thresholds[-1]:.4g}{unit}")
    singly = np.r_[distances[rows, column], distances[row, columns]]
    i, j = _nearest_approach(distances, rows, columns, row, column)
    if distances[i, j] == 0 < np.nanmin(singly) or _only_together(
        present, np.nanmin(singly), distances[i, j]
    ):
        changes.append(f"{_pair(maps, i, j)} {_nearer(distances[i, j])}")
    if changes:
        distance = f"The deterministic distance of {millimetres(present)}"
        return f"{distance} depends on the thresholds: {'; '.join(changes)}."
    tried = ", or ".join(spans) or "these thresholds"
    return f"The deterministic distance stays at {_span(singly)} with {tried}."


def distance_lines(maps: FeatureMaps, settings: Settings) -> list[str]:
    """Where the distance changes along each axis, with the other threshold nearest its present value.

    The last line gives the least distance of all. Some cell must have fibers.
    """
    row, column = nearest_cell(maps, settings)
    distances, name = maps.values["distance_mm"], ANISOTROPY_NAMES[maps.anisotropy]
    rows, columns = map(np.arange, distances.shape)
    i, j = _nearest_approach(distances, rows, columns, row, column)
    return [
        f"Distance by {name}, at {maps.angles[column]:g} degrees per mm:",
        *_stretches(maps.anisotropies, distances[:, column]),
        f"Distance by maximum angle, at a {name} of {maps.anisotropies[row]:g}:",
        *_stretches(maps.angles, distances[row]),
        f"Nearest of all: {millimetres(distances[i, j])}, at {_pair(maps, i, j)}.",
    ]


def _effects(
    thresholds: np.ndarray, values: np.ndarray, own: float, present: float
) -> list[tuple[float, str]]:
    """Return thresholds that bring the tract markedly nearer or farther, or lose it, with words for each."""
    order = np.argsort(np.abs(thresholds - own), kind="stable")
    thresholds, values = thresholds[order], values[order]
    nearest, farthest, effects = np.nanargmin(values.round(1)), np.nanargmax(values.round(1)), []
    if present > 0 and (touching := values == 0).any():
        effects.append((thresholds[touching][0], _nearer(0)))
    elif present - values[nearest] >= MARKED_MM:
        effects.append((thresholds[nearest], _nearer(values[nearest])))
    if (lost := np.isnan(values)).any():
        effects.append((thresholds[lost][0], "loses the tract"))
    elif values[farthest] - present >= MARKED_MM:
        effects.append((thresholds[farthest], f"raises it to {millimetres(values[farthest])}"))
    return effects


def _only_together(present: float, singly: float, together: float) -> bool:
    """Whether changing both thresholds brings the tract markedly nearer than the sentence says so far."""
    said = singly if present - singly >= MARKED_MM else present
    return said - together >= MARKED_MM


def _nearest_approach(
    distances: np.ndarray, rows: np.ndarray, columns: np.ndarray, row: int, column: int
) -> tuple[int, int]:
    """The cell of the least distance among these; of equals, the closest to (row, column)."""
    cells = [(int(i), int(j)) for i in rows for j in columns if not np.isnan(distances[i, j])]
    return min(cells, key=lambda cell: (distances[cell], abs(cell[0] - row) + abs(cell[1] - column)))


def _nearer(distance_mm: float) -> str:
    if distance_mm == 0:
        return "makes the tract touch the tumor"
    return f"brings the tract markedly nearer, to {millimetres(distance_mm)}"


def _pair(maps: FeatureMaps, row: int, column: int) -> str:
    return (
        f"a {ANISOTROPY_NAMES[maps.anisotropy]} of {maps.anisotropies[row]:.4g} with a maximum angle of "
        f"{maps.angles[column]:.4g} degrees per mm"
    )


def _found_elsewhere(maps: FeatureMaps, row: int, column: int) -> str:
    distances, name = maps.values["distance_mm"], ANISOTROPY_NAMES[maps.anisotropy]
    cells = np.argwhere(~np.isnan(distances))
    if not len(cells):
        return (
            f"No deterministic fiber is found with a {name} of {maps.anisotropies[0]:.4g} to "
            f"{maps.anisotropies[-1]:.4g} and a maximum angle of {maps.angles[0]:.4g} to "
            f"{maps.angles[-1]:.4g} degrees per mm."
        )
    i, j = min(cells, key=lambda cell: (abs(cell[1] - column), abs(cell[0] - row)))
    where = "touching" if distances[i, j] == 0 else f"{millimetres(distances[i, j])} from"
    return (
        f"The present thresholds give no deterministic fiber, but {_pair(maps, i, j)} finds the tract, "
        f"{where} the tumor."
    )


def _stretches(thresholds: np.ndarray, values: np.ndarray) -> list[str]:
    """Return a few lines of text, one per run of like distance. Contact and loss are runs of their own."""
    tolerance = 1.0
    while len(runs := _runs(values, tolerance)) > _MOST_STRETCHES and tolerance < np.nanmax(values):
        tolerance *= 1.5
    ends = (dict.fromkeys(f"{value:g}" for value in thresholds[run][[0, -1]]) for run in runs)
    return [f"  {' to '.join(pair)}: {_span(values[run])}" for pair, run in zip(ends, runs, strict=True)]


def _runs(values: np.ndarray, tolerance: float) -> list[slice]:
    kinds, starts = np.nan_to_num(np.sign(values), nan=-1), [0]
    for n in range(1, len(values)):
        if kinds[n] != kinds[n - 1] or np.ptp(values[starts[-1] : n + 1]) > tolerance:
            starts.append(n)
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(values)], strict=True)]


def _span(values: np.ndarray) -> str:
    if np.isnan(values).all():
        return "no fibers"
    low, high = millimetres(values.min()), millimetres(values.max())
    return high if low == high else f"{low.removesuffix(' mm')} to {high}"

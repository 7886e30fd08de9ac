"""A pick or a box in the threshold plane, and what the mouse does to it.

Both lie on the cells of the feature maps, so a feature's value is that of exactly the fibers shown.
"""

from dataclasses import dataclass

import numpy as np

from ...model.analysis.sensitivity import FeatureMaps

Cell = tuple[int, int]
"""The number of an anisotropy threshold, and of an angle."""

_GRIP = 0.025  # of an axis: how near a press must be to take hold of an edge


@dataclass(frozen=True)
class Selection:
    """The cells from ``low`` to ``high``. A single cell is a pick."""

    low: Cell = (0, 0)
    high: Cell = (0, 0)

    @classmethod
    def between(cls, a: Cell, b: Cell) -> "Selection":
        """The box between any two opposite corners."""
        return cls((min(a[0], b[0]), min(a[1], b[1])), (max(a[0], b[0]), max(a[1], b[1])))

    @property
    def is_box(self) -> bool:
        """Whether it has more than one cell."""
        return self.low != self.high

    @property
    def loosest(self) -> Cell:
        """The corner whose fibers are shown: lowest anisotropy, highest angle."""
        return self.low[0], self.high[1]

    @property
    def strictest(self) -> Cell:
        """The corner with the highest anisotropy and the lowest angle."""
        return self.high[0], self.low[1]

    def moved_to(self, loosest: Cell, maps: FeatureMaps) -> "Selection":
        """A box keeps its size, as far as the plane has room."""
        across, up = self.high[0] - self.low[0], self.high[1] - self.low[1]
        far = min(loosest[0] + across, len(maps.anisotropies) - 1), max(loosest[1] - up, 0)
        return Selection.between(loosest, far)


def cell_at(maps: FeatureMaps, anisotropy: float, angle: float) -> Cell:
    """The cell that is nearest to these thresholds."""
    return int(np.abs(maps.anisotropies - anisotropy).argmin()), int(np.abs(maps.angles - angle).argmin())


def thresholds_of(maps: FeatureMaps, cell: Cell) -> tuple[float, float]:
    """A cell's anisotropy and angle."""
    return float(maps.anisotropies[cell[0]]), float(maps.angles[cell[1]])


class Drag:
    """A drag of the mouse. It resizes a box at its edges, moves a box or a pick, or draws a new box."""

    def __init__(self, maps: FeatureMaps, before: Selection, pressed: Cell) -> None:
        self._corners, self._pressed = np.array([before.low, before.high]), pressed
        self._last = np.array([len(maps.anisotropies), len(maps.angles)]) - 1
        self._has_moved = False
        grip, gaps = np.floor(_GRIP * self._last + 0.5), np.abs(self._corners - pressed)
        self._held = np.zeros((2, 2), bool)  # [low or high, axis]
        self.takes_hold = bool(((before.low - grip <= pressed) & (pressed <= before.high + grip)).all())
        if self.takes_hold and before.is_box:
            self._held[gaps.argmin(axis=0), [0, 1]] = gaps.min(axis=0) <= grip

    def to(self, cell: Cell) -> Selection:
        """The selection while the mouse is over ``cell``."""
        self._has_moved |= cell != self._pressed
        if not self.takes_hold:
            return Selection.between(self._pressed, cell)
        shift = np.subtract(cell, self._pressed)
        if self._held.any():
            corners = np.clip(self._corners + self._held * shift, 0, self._last)
        else:
            corners = self._corners + np.clip(shift, -self._corners[0], self._last - self._corners[1])
        return Selection.between(*map(tuple, corners.tolist()))

    def released(self, cell: Cell) -> Selection:
        """The selection once the mouse is released. A click without a move picks its cell."""
        dragged = self.to(cell)
        return dragged if self._has_moved else Selection(cell, cell)

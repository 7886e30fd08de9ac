"""The threshold plane and its histograms as pictures. What a pick does not change is drawn once."""

import numpy as np

from ..measure.stability import stable_regions
from ..measure.threshold_histograms import axis_histograms, feature_histogram, levelled, plane_histogram
from ..model.analysis.sensitivity import FEATURES, Sensitivity
from ..model.analysis.sensitivity_wording import ANISOTROPY_NAMES
from . import chart
from .chart import DARK, WHITE, Axes, Span, label, number, outline
from .threshold_colours import ThresholdColours

HISTOGRAM = "histogram"
"""In place of a feature: the 2D histogram of the points' thresholds."""

_PICK, _STABLE, _POINT = (255, 225, 25), (0, 200, 110), (255, 80, 220)
_GREYS, _STRIP = (25, 250), 10

Pair = tuple[float, float]
"""An anisotropy and an angle."""


def overlay_title(overlay: str) -> str:
    """Return the overlay's title, with its unit if it has one."""
    if overlay == HISTOGRAM:
        return "Fiber points"
    feature = FEATURES[overlay]
    return feature.label + (f" ({feature.unit})" if feature.unit else "")


class ThresholdPictures:
    """Draws one result's threshold plane and histograms. ``overlay`` is a key of FEATURES, or HISTOGRAM."""

    def __init__(self, sensitivity: Sensitivity, overlay: str, cumulative: bool) -> None:
        self.sensitivity, self.overlay, self.cumulative = sensitivity, overlay, cumulative
        maps, is_feature = sensitivity.maps, overlay != HISTOGRAM
        self.values = (
            maps.values[overlay] if is_feature else plane_histogram(sensitivity.fibers, maps, cumulative)
        )
        self.stable = stable_regions(maps, overlay) if is_feature else []
        self.axes = axes = Axes(62, 34, 512, 384, _edges(maps.anisotropies), _edges(maps.angles))
        self._across = np.arange(axes.width) * len(maps.anisotropies) // axes.width
        self._down = np.arange(axes.height)[::-1] * len(maps.angles) // axes.height
        empty = (maps.values["fiber_count"] == 0) & is_feature | ~np.isfinite(self.values)
        self._hatching = self._pixels(empty) & (np.indices((axes.height, axes.width)).sum(axis=0) % 10 < 2)
        self._frame = self._axes_picture()
        self._greys = np.where(empty, 255, self._add_legend(~empty))
        self._bars = self._bar_charts()

    def plane(
        self,
        colours: ThresholdColours,
        opacity: float,
        corners: tuple[Pair, Pair],
        present: Pair,
        point: Pair | None,
    ) -> np.ndarray:
        """Return the plane's picture. ``corners`` are a box's loosest and strictest, or twice the pick.

        A cross marks the ``present`` settings, and a small ring the thresholds of a fiber's ``point``.
        """
        maps, axes, picture = self.sensitivity.maps, self.axes, self._frame.copy()
        below = colours.of(maps.anisotropies[:, None], maps.angles)
        blend = (1 - opacity) * below + opacity * self._greys[..., None]
        axes.area(picture)[:] = self._pixels(np.rint(blend).astype(np.uint8))
        axes.area(picture)[self._hatching] = 150
        bottom, right = axes.top + axes.height, axes.left + axes.width
        if colours.follows("anisotropy"):
            picture[bottom + 2 : bottom + 2 + _STRIP, axes.left : right] = below[self._across, -1]
        if colours.follows("angle"):
            picture[axes.top : bottom, axes.left - 2 - _STRIP : axes.left - 2] = below[-1, self._down, None]
        for count, region in enumerate(self.stable, 1):
            rows, columns = zip(*map(axes.pixel, region.anisotropies, region.angles), strict=True)
            outline(picture, rows, columns, _STABLE, 1)
            label(picture, str(count), max(rows) - 15, min(columns) + 12)
        self._cross(picture, *present)
        rows, columns = zip(*(axes.pixel(*corner) for corner in corners), strict=True)
        if corners[0] != corners[1]:
            outline(picture, rows, columns, DARK, 2)
            outline(picture, rows, columns, _PICK, 1)
        chart.ring(picture, rows[0], columns[0], 8, _PICK)
        if point is not None:
            chart.ring(picture, *axes.pixel(*point), 4, _POINT)
        return picture

    def histograms(self, pick: Pair, value: float) -> np.ndarray:
        """Return the histograms of both thresholds and the feature, with lines at the pick and ``value``."""
        pictures = []
        for (drawn, axes), place in zip(self._bars, (*pick, value), strict=False):
            pictures.append(drawn.copy())
            if axes.x[0] <= place <= axes.x[1]:
                column = axes.pixel(place, 0)[1]
                for rgb, half in ((DARK, 2), (_PICK, 1)):
                    outline(pictures[-1], (axes.top, axes.top + axes.height), (column, column), rgb, half)
        return np.vstack(pictures)

    def _pixels(self, cells: np.ndarray) -> np.ndarray:
        return np.asarray(cells.swapaxes(0, 1).take(self._across, axis=1).take(self._down, axis=0))

    def _cross(self, picture: np.ndarray, x: float, y: float) -> None:
        axes = self.axes
        if axes.x[0] <= x <= axes.x[1] and axes.y[0] <= y <= axes.y[1]:
            row, column = axes.pixel(x, y)
            for rgb, half in ((WHITE, 2), (DARK, 1)):
                outline(picture, (row - 6, row + 6), (column, column), rgb, half)
                outline(picture, (row, row), (column - 6, column + 6), rgb, half)

    def _axes_picture(self) -> np.ndarray:
        axes = self.axes
        bottom, right = axes.top + axes.height, axes.left + axes.width
        picture = chart.blank(bottom + 68)
        outline(picture, (axes.top - 1, bottom), (axes.left - 1, right), DARK, 0)
        chart.label_x(picture, axes, bottom + 2 + _STRIP)
        name = ANISOTROPY_NAMES[self.sensitivity.maps.anisotropy]
        label(picture, name[0].upper() + name[1:], bottom + 52, axes.left + axes.width / 2)
        label(picture, "Maximum angle (°/mm)", 14, 112)
        for value in chart.ticks(axes.y):
            row = axes.pixel(0, value)[0]
            picture[row - 1 : row + 1, axes.left - 7 - _STRIP : axes.left - 2 - _STRIP] = DARK
            label(picture, f"{value:g}", row, 23)
        return picture

    def _add_legend(self, known: np.ndarray) -> np.ndarray:
        """Draw the legend, and return each cell's grey. Plain counts get a logarithmic scale."""
        logarithmic = self.overlay == HISTOGRAM and not self.cumulative
        values = np.log1p(self.values) if logarithmic else np.nan_to_num(levelled(self.values))
        low, high = (values[known].min(), values[known].max()) if known.any() else (0, 0)
        picture, axes, title = self._frame, self.axes, overlay_title(self.overlay)
        left, bottom = axes.left + axes.width + 14, axes.top + axes.height
        label(picture, title, 14, chart.WIDTH - 12 - 4.5 * len(title))
        if known.any():
            greys = np.linspace(*_GREYS, axes.height)[::-1] if high > low else np.full(axes.height, _GREYS[0])
            picture[axes.top : bottom, left : left + 16] = greys[:, None, None]
            outline(picture, (axes.top - 1, bottom), (left - 1, left + 16), DARK, 0)
            if logarithmic:
                marks = {f"{10**n:,}": np.log1p(10**n) for n in range(9) if low <= np.log1p(10**n) <= high}
            else:
                marks = {
                    number(value): value for value in (chart.ticks((low, high)) if high > low else [low])
                }
            for text, value in marks.items():
                share = (value - low) / (high - low) if high > low else 0.5
                label(picture, text, bottom - share * axes.height, left + 26 + 4.4 * len(text), 15)
        return np.asarray(_GREYS[0] + (_GREYS[1] - _GREYS[0]) * (values - low) / ((high - low) or 1))

    def _bar_charts(self) -> list[tuple[np.ndarray, Axes]]:
        maps = self.sensitivity.maps
        verb = "kept at" if self.cumulative else "lost beyond"
        by_anisotropy, by_angle = axis_histograms(self.sensitivity.fibers, maps, self.cumulative)
        name = ANISOTROPY_NAMES[maps.anisotropy]
        charts = [
            chart.bar_chart(f"Points {verb} each {name}", self.axes.x, by_anisotropy),
            chart.bar_chart(f"Points {verb} each maximum angle", self.axes.y, by_angle),
        ]
        if self.overlay != HISTOGRAM:
            edges, counts = feature_histogram(maps, self.overlay, self.cumulative)
            title = f"Cells {'up to' if self.cumulative else 'by'}: {overlay_title(self.overlay)}"
            charts.append(chart.bar_chart(title, (edges[0], edges[-1]), counts))
        return charts


def _edges(centres: np.ndarray) -> Span:
    half = max(float(centres[-1] - centres[0]), 1e-6) / (len(centres) - 1) / 2
    return float(centres[0]) - half, float(centres[-1]) + half

"""The confidence histogram with its intervals as rectangles, and what a drag on it does to them."""

import numpy as np

from ..model.declared import Declaration
from ..model.plans.wording import counted
from ..model.styles.intervals import IntervalStyle
from . import chart
from .chart import Axes

_BINS = 50
_GRIP_PX, _SLACK_PX = 9, 5
_NARROWEST, _STRAY_SHARE = 0.005, 0.05
_CHOSEN = (230, 120, 0)


def first_shown(confidences: np.ndarray, style: IntervalStyle) -> float:
    """Return the confidence at which the axis starts, leaving out strays that would squeeze the rest."""
    lowest = min(
        np.quantile(confidences, _STRAY_SHARE), style.confidence_bounds(confidences).max(axis=1).min() - 0.02
    )
    return max(float(np.floor(20 * lowest)) / 20, 0.0)


def histogram_picture(
    confidences: np.ndarray, style: IntervalStyle, entry: Declaration, chosen: int, first: float = 0.0
) -> tuple[np.ndarray, Axes]:
    """Return the histogram and its axes. Each interval is a rectangle as high as its ``entry``."""
    picture, room, side = chart.blank(280), 0.04 * entry.high, 0.02 * (1 - first)
    axes = Axes(60, 32, chart.WIDTH - 76, 196, (first - side, 1 + side), (-room, entry.high + room))
    axes.area(picture)[:] = 243
    counts, edges = np.histogram(confidences, _BINS, (first, 1))
    for count, low, high in zip(counts, edges, edges[1:], strict=False):
        (floor, left), (top, right) = axes.pixel(low, 0), axes.pixel(high, entry.high * count / counts.max())
        picture[min(top, floor - bool(count)) : floor, left : right - 1] = 105
    boxes = []
    for interval, (low, high) in zip(style.intervals, style.confidence_bounds(confidences), strict=True):
        top, left = axes.pixel(low, getattr(interval.look, entry.name))
        floor, right = axes.pixel(high, 0)
        colour = interval.outline_colour if entry.name.startswith("outline") else interval.colour
        patch = picture[top:floor, left:right]
        patch[:] = 0.45 * patch + 0.55 * 255 * np.array(colour)
        picture[axes.top : floor : 3, [left, right]] = chart.DARK  # a low rectangle's sides can be found too
        boxes.append(((top, floor), (left, right)))
    for rows, columns in boxes:
        chart.outline(picture, rows, columns, chart.DARK, 0)
    chart.outline(picture, *boxes[chosen], _CHOSEN, 1)
    for value in chart.ticks((0, entry.high), 5):
        row = axes.pixel(0, value)[0]
        picture[row - 1 : row + 1, axes.left - 5 : axes.left] = chart.DARK
        chart.label(picture, f"{value:g}", row, axes.left - 26)
    unit, middle = f" ({entry.unit})" if entry.unit else "", axes.left + axes.width / 2
    chart.label(
        picture, f"Rectangles: {entry.label.lower()}{unit}.  Bars: up to {counts.max():,} fibers", 16, middle
    )
    chart.label_x(picture, axes, axes.top + axes.height)
    beyond = (
        f" ({counted(left_out, 'fiber')} below {first:g})"
        if (left_out := int(np.sum(confidences < first)))
        else ""
    )
    chart.label(picture, f"Confidence{beyond}", axes.top + axes.height + 38, middle)
    return picture, axes


def with_bounds(style: IntervalStyle, number: int, low: float, high: float) -> IntervalStyle:
    """Move an interval's bounds as far as the order allows. A neighbour that shares a bound follows."""
    intervals, own = list(style.intervals), style.intervals[number]
    floor, ceiling = _room(style, number)
    if low != own.low:
        low = max(min(low, min(high, ceiling) - _NARROWEST), floor)
    if high != own.high:
        high = min(max(high, low + _NARROWEST), ceiling)
    if number and intervals[number - 1].low == own.high:
        intervals[number - 1] = intervals[number - 1].changed(low=high)
    if number + 1 < len(intervals) and intervals[number + 1].high == own.low:
        intervals[number + 1] = intervals[number + 1].changed(high=low)
    intervals[number] = own.changed(low=low, high=high)
    return IntervalStyle(tuple(intervals), style.scale)


class IntervalDrag:
    """A drag that begins at a point of the chart. ``number`` is the interval that it holds, or None.

    From a rectangle's side it moves that bound. From within it sets the height or moves the whole
    interval, whichever way the mouse goes first.
    """

    def __init__(
        self,
        confidences: np.ndarray,
        style: IntervalStyle,
        entry: Declaration,
        axes: Axes,
        x: float,
        y: float,
    ) -> None:
        self._confidences, self._style, self._entry, self._axes = confidences, style, entry, axes
        self._start = x, y
        bounds = style.confidence_bounds(confidences)
        outside = np.maximum(np.maximum(bounds[:, 0] - x, x - bounds[:, 1]), 0)
        nearest, grip = int(outside.argmin()), _GRIP_PX * (axes.x[1] - axes.x[0]) / axes.width
        self.number = nearest if outside[nearest] <= grip else None
        low, high = bounds[nearest]
        grip = min(grip, (high - low) / 3)  # a narrow rectangle keeps a middle
        self._part = "low" if x < low + grip else "high" if x > high - grip else ""

    def to(self, x: float, y: float) -> IntervalStyle:
        """Return the style as it is with the mouse at this point of the chart."""
        style, number, entry = self._style, self.number, self._entry
        down, across = np.abs(np.subtract(self._axes.pixel(x, y), self._axes.pixel(*self._start)))
        if not self._part and max(down, across) > _SLACK_PX:
            self._part = "height" if down > across else "both"
        if number is None or not self._part or not (down or across):
            return style
        own = style.intervals[number]
        if self._part == "height":
            value = float(np.clip(getattr(own.look, entry.name) + y - self._start[1], entry.low, entry.high))
            digits = 0 if isinstance(entry.default, int) else 2 if entry.high <= 10 else 1
            return style.with_interval(number, **{entry.name: round(value, digits)})
        if self._part != "both":
            bounds = {"low": own.low, "high": own.high, self._part: self._on_scale(x)}
            return with_bounds(style, number, **bounds) if across else style
        floor, ceiling = _room(style, number)
        step = np.clip(
            self._on_scale(x) - self._on_scale(self._start[0]), floor - own.low, ceiling - own.high
        )
        return with_bounds(style, number, own.low + step, own.high + step)

    def _on_scale(self, confidence: float) -> float:
        is_rank = self._style.scale == "rank"
        return round(
            float(np.mean(self._confidences < confidence) if is_rank else np.clip(confidence, 0, 1)), 3
        )


def _room(style: IntervalStyle, number: int) -> tuple[float, float]:
    """The lowest and the highest that an interval's bounds may become."""
    own, floor, ceiling = style.intervals[number], 0.0, 1.0
    if number:
        above = style.intervals[number - 1]
        ceiling = above.high - _NARROWEST if above.low == own.high else above.low
    if number + 1 < len(style.intervals):
        below = style.intervals[number + 1]
        floor = below.low + _NARROWEST if below.high == own.low else below.high
    return min(floor, own.low), max(ceiling, own.high)

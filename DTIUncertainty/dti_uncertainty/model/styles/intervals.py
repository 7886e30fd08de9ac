"""Illustrative confidence intervals: which fibers each one holds, how it is drawn, and the lens."""

import colorsys
import dataclasses
import itertools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..declared import Declared, setting
from ..errors import InputError

Colour = tuple[float, float, float]

FORMAT, VERSION = "DTIUncertainty interval style", 1
DIVISIONS = ("percentages", "equal count", "equal width")
DEFAULT_PERCENTAGES = (10.0, 25.0, 100.0)
DEFAULT_COLOUR: Colour = (0.337, 0.706, 0.914)
PRESETS = (
    "light-to-dark",
    "warm-to-cool surfaces",
    "warm-to-cool outlines",
    "decreasing opacity",
    "decreasing saturation",
    "decreasing outline",
    "increasing blur",
    "increasing dilation",
    "coarsening checker",
)
_SCALES = ("rank", "confidence")
_WARM_TO_COOL = ((0.86, 0.16, 0.14), (0.99, 0.80, 0.30), (0.20, 0.45, 0.85))


@dataclass(frozen=True, kw_only=True)
class Look(Declared):
    """An interval's numeric properties. ``Look.declarations()`` gives their labels and ranges."""

    # fmt: off
    opacity: float = setting(
        0.75, "look", "Opacity", "opacity", "Of the silhouette.", high=1)
    outline_opacity: float = setting(
        1.0, "look", "Outline opacity", "outline_opacity", "Of the outline.", high=1)
    outline_width: float = setting(
        1.5, "look", "Outline thickness", "outline_width", "The outline lies outside the silhouette.",
        unit="px", high=10)
    dilation: float = setting(
        3.0, "look", "Dilation", "dilation", "How far the silhouette reaches beyond the fibers.",
        unit="px", high=30)
    blur: float = setting(
        0.0, "look", "Blurring radius", "blur", "Two standard deviations of a Gaussian; 0 for no blurring.",
        unit="px", high=30)
    blur_brightness: float = setting(
        1.0, "look", "Blurring brightness", "blur_brightness", "Scales a blurred interval's colours.", high=3)
    checker: int = setting(
        0, "look", "Checker size", "checker", "Every other square of this size is left open; 0 for none.",
        unit="px", high=40)
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class Interval:
    """The fibers from ``low`` to ``high`` on the style's scale, and how they are drawn."""

    low: float = 0.0
    high: float = 1.0
    colour: Colour = DEFAULT_COLOUR
    outline_colour: Colour = (0.05, 0.07, 0.1)
    look: Look = dataclasses.field(default_factory=Look)

    def __post_init__(self) -> None:
        if not (_is_share(self.low) and _is_share(self.high) and self.low <= self.high):
            raise InputError(
                f"An interval's bounds must rise within 0 to 1, not run from {self.low!r} to {self.high!r}."
            )
        for name in ("low", "high"):
            object.__setattr__(self, name, float(getattr(self, name)))
        for name in ("colour", "outline_colour"):
            value = getattr(self, name)
            if not (isinstance(value, tuple | list) and len(value) == 3 and all(map(_is_share, value))):
                raise InputError(f"An interval's {name} must be three numbers from 0 to 1, not {value!r}.")
            object.__setattr__(self, name, tuple(map(float, value)))

    def changed(self, /, **values: Any) -> Self:
        """A copy with other bounds, colours or properties of ``Look``, all given by name."""
        own = {
            name: values.pop(name) for name in ("low", "high", "colour", "outline_colour") if name in values
        }
        return dataclasses.replace(self, look=Look.from_dict(self.look.to_dict() | values), **own)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as they are stored."""
        values = dataclasses.asdict(self)
        look = values.pop("look")
        return values | look


@dataclass(frozen=True)
class IntervalStyle:
    """Intervals, kept in order with the most confident first.

    On the scale "confidence" their bounds are confidences. On the scale "rank" they are places among the
    fibers, so that 0.9 to 1 holds the most confident tenth of any bundle.
    """

    intervals: tuple[Interval, ...]
    scale: str = "rank"

    def __post_init__(self) -> None:
        if self.scale not in _SCALES:
            raise InputError(f"The intervals' scale must be {' or '.join(_SCALES)}, not {self.scale!r}.")
        if not self.intervals:
            raise InputError("A style needs at least one interval.")
        ordered = sorted(self.intervals, key=lambda interval: (-interval.high, -interval.low))
        object.__setattr__(self, "intervals", tuple(ordered))

    def confidence_bounds(self, confidences: np.ndarray) -> np.ndarray:
        """(intervals, 2): the lowest and highest confidence of each interval, for these fibers."""
        bounds = np.array([(interval.low, interval.high) for interval in self.intervals])
        if self.scale == "confidence" or not len(confidences):
            return bounds
        falling = np.sort(np.asarray(confidences, dtype=float))[::-1]
        above = np.ceil((1 - bounds) * len(falling) - 1e-6).astype(int)
        return np.asarray(falling[np.maximum(above - 1, 0)])

    def members(self, confidences: np.ndarray) -> np.ndarray:
        """Return each fiber's interval, the first that holds it, or -1. Equal confidences stay together."""
        values = np.asarray(confidences, dtype=float)
        slack = 1e-7 if self.scale == "confidence" else 0  # confidences are stored in single precision
        numbers = np.full(len(values), -1)
        for number, (low, high) in enumerate(self.confidence_bounds(values)):
            held = (numbers < 0) & (values >= low - slack) & (values <= high + slack)
            if self.scale == "rank" and self.intervals[number].high < 1:
                held &= values < high
            numbers[held] = number
        return numbers

    def with_interval(self, number: int, **values: Any) -> "IntervalStyle":
        """A copy in which one interval is ``changed``."""
        intervals = list(self.intervals)
        intervals[number] = intervals[number].changed(**values)
        return IntervalStyle(tuple(intervals), self.scale)

    def with_preset(self, preset: str, colour: Colour = DEFAULT_COLOUR) -> "IntervalStyle":
        """The same bounds, drawn as one of ``PRESETS`` in shades of ``colour``."""
        if preset not in PRESETS:
            raise InputError(f"There is no preset {preset!r}. The presets are: {', '.join(PRESETS)}.")
        doubts = np.linspace(0, 1, len(self.intervals))
        styled = (
            Interval(low=old.low, high=old.high).changed(**_preset(preset, colour, float(doubt)))
            for old, doubt in zip(self.intervals, doubts, strict=True)
        )
        return IntervalStyle(tuple(styled), self.scale)

    def labels(self) -> list[str]:
        """Each interval in words, for a legend."""
        if self.scale == "confidence":
            return [f"confidence {i.low:.3g} to {i.high:.3g}" for i in self.intervals]
        spans = [(f"{100 * (1 - i.high):.3g}", f"{100 * (1 - i.low):.3g}") for i in self.intervals]
        return [f"most confident {last}%" if first == "0" else f"{first} to {last}%" for first, last in spans]

    def to_json(self) -> str:
        """Text for a file or a scene."""
        intervals = [interval.to_dict() for interval in self.intervals]
        stored = {"format": FORMAT, "version": VERSION, "scale": self.scale, "intervals": intervals}
        return json.dumps(stored, indent=2) + "\n"

    @classmethod
    def from_json(cls, text: str, source: str = "The text") -> Self:
        """``source`` names the file in errors. Properties that are left out take their defaults."""
        try:
            stored = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{source} is not JSON ({error}). Choose a saved interval style.") from None
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise InputError(f"{source} is not an interval style. Choose a file that was saved as one.")
        if stored.get("version") != VERSION:
            raise InputError(
                f"{source} is a style of version {stored.get('version')!r}, and this program reads version "
                f"{VERSION}. Update DTIUncertainty."
            )
        entries = stored.get("intervals")
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(f"{source} has no list of intervals. Save the style again.")
        try:
            return cls(tuple(Interval().changed(**entry) for entry in entries), stored.get("scale", "rank"))
        except InputError as error:
            raise InputError(f"{source} cannot be used. {error}") from None


def interval_style(
    division: str = "percentages",
    count: int = 3,
    percentages: Sequence[float] = DEFAULT_PERCENTAGES,
    preset: str = PRESETS[0],
    colour: Colour = DEFAULT_COLOUR,
) -> IntervalStyle:
    """``count`` intervals of equal count or width, or one up to each percentage of the most confident.

    >>> interval_style().labels()
    ['most confident 10%', '10 to 25%', '25 to 100%']
    """
    if division not in DIVISIONS:
        raise InputError(f"Intervals are divided by {', '.join(DIVISIONS)}, not by {division!r}.")
    if division == "percentages":
        edges = [0.0, *(share / 100 for share in percentages)]
        if len(edges) < 2 or not all(a < b <= 1 for a, b in itertools.pairwise(edges)):
            raise InputError("The percentages must rise from above 0 to at most 100, such as 10, 25, 100.")
    elif count < 1:
        raise InputError("A style needs at least one interval.")
    else:
        edges = [n / count for n in range(count + 1)]
    intervals = tuple(Interval(low=1 - b, high=1 - a) for a, b in itertools.pairwise(edges))
    scale = "confidence" if division == "equal width" else "rank"
    return IntervalStyle(intervals, scale).with_preset(preset, colour)


@dataclass(frozen=True)
class Lens:
    """The outline of a ball in RAS mm, so that it stays on its place while the camera moves."""

    centre: tuple[float, float, float]
    radius_mm: float

    def __post_init__(self) -> None:
        if np.shape(self.centre) != (3,) or not np.isfinite(self.centre).all():
            raise InputError(f"The lens's centre must be three numbers, not {self.centre!r}.")
        if not 0 < self.radius_mm < np.inf:
            raise InputError(f"The lens's radius must be above 0 mm, not {self.radius_mm!r}.")
        object.__setattr__(self, "centre", tuple(map(float, self.centre)))
        object.__setattr__(self, "radius_mm", float(self.radius_mm))

    @classmethod
    def around(cls, points: np.ndarray, margin_mm: float = 15.0) -> Self:
        """Return the lens that covers (n, 3) points, such as a tumor's vertices, and a margin around them."""
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        return cls(tuple(centre), float(np.linalg.norm(points - centre, axis=1).max()) + margin_mm)


def _is_share(value: Any) -> bool:
    return (
        isinstance(value, int | float | np.floating) and not isinstance(value, bool) and bool(0 <= value <= 1)
    )


def _preset(name: str, colour: Colour, doubt: float) -> dict[str, Any]:
    """An interval's properties, where ``doubt`` runs from 0 for the most confident to 1 for the least."""

    def ramp(*stops: Any) -> tuple[float, ...]:
        places = np.linspace(0, 1, len(stops))
        return tuple(float(np.interp(doubt, places, channel)) for channel in np.transpose(stops))

    base = np.array(colour)
    shade, warmth = ramp(0.3 * base + 0.7, 0.92 * base, 0.42 * base), ramp(*_WARM_TO_COOL)
    hue, saturation, value = colorsys.rgb_to_hsv(*colour)
    faded = colorsys.hsv_to_rgb(hue, min(1.4 * saturation, 1) * (1 - 0.85 * doubt), value)
    presets: dict[str, dict[str, Any]] = {
        "light-to-dark": {"colour": shade},
        "warm-to-cool surfaces": {"colour": warmth},
        "warm-to-cool outlines": {"colour": (0.9, 0.9, 0.9), "outline_colour": warmth, "outline_width": 2.5},
        "decreasing opacity": {"opacity": 1 - 0.75 * doubt, "outline_opacity": 1 - 0.5 * doubt},
        "decreasing saturation": {"colour": faded},
        "decreasing outline": {"outline_width": 4 * (1 - doubt)},
        "increasing blur": {"colour": shade, "opacity": 0.9, "blur": 10 * doubt},
        "increasing dilation": {"colour": shade, "dilation": 2 + 10 * doubt},
        "coarsening checker": {"colour": shade, "opacity": 0.9, "checker": round(3 + 7 * doubt)},
    }
    return {"colour": colour} | presets[name]

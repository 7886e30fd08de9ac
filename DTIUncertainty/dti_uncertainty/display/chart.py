"""Charts as pictures, quick enough to follow the mouse. Pictures are uint8 [row, column, 3]."""

from dataclasses import dataclass

import numpy as np

from .lettering import INK, write

WIDTH, TEXT_PX = 690, 17
DARK, WHITE = tuple(round(255 * part) for part in INK), (255, 255, 255)

Rgb = tuple[int, ...]
Span = tuple[float, float]


@dataclass(frozen=True)
class Axes:
    """A picture's plot area in pixels, and the data at its edges: left to right, and bottom to top."""

    left: int
    top: int
    width: int
    height: int
    x: Span
    y: Span

    def area(self, picture: np.ndarray) -> np.ndarray:
        """Return the picture's plot area as a view, so that drawing on it changes the picture."""
        return picture[self.top : self.top + self.height, self.left : self.left + self.width]

    def pixel(self, x: float, y: float) -> tuple[int, int]:
        """The row and column of a data point, or of the nearest one in the area."""
        across, up = np.interp(x, self.x, (0, self.width)), np.interp(y, self.y, (0, self.height))
        return round(self.top + self.height - up), round(self.left + across)

    def data(self, row: float, column: float) -> tuple[float, float]:
        """The x and y of a pixel, also beyond the area."""
        across, up = (column - self.left) / self.width, 1 - (row - self.top) / self.height
        return self.x[0] + across * (self.x[1] - self.x[0]), self.y[0] + up * (self.y[1] - self.y[0])


def number(value: float) -> str:
    """Return the value as text with three digits, or with all that come before the point.

    >>> number(12345.6), number(0.000712345), number(0.2)
    ('12,346', '0.000712', '0.2')
    """
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def ticks(span: Span, most: int = 7) -> list[float]:
    """Round values within a span.

    >>> ticks((-0.005, 0.635), 4)
    [0.0, 0.2, 0.4, 0.6]
    """
    least = (span[1] - span[0]) / most
    power = 10 ** np.floor(np.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    counts = range(int(np.ceil(span[0] / step)), int(np.floor(span[1] / step)) + 1)
    return [round(float(count * step), 12) for count in counts]


def blank(height: int) -> np.ndarray:
    """Return a white picture of this height and the charts' width."""
    return np.full((height, WIDTH, 3), 255, np.uint8)


def label(picture: np.ndarray, text: str, row: float, column: float, size_px: int = TEXT_PX) -> None:
    """Write the text into the picture, centred on that row and column."""
    top, left = max(round(row) - size_px, 0), max(round(column) - (len(text) + 1) * size_px // 2, 0)
    patch = picture[top : round(row) + size_px, left : left + (len(text) + 1) * size_px]
    written = patch / 255
    write(written, text, row - top, column - left, size_px)
    patch[:] = np.rint(255 * written)


def outline(
    picture: np.ndarray, rows: tuple[int, int], columns: tuple[int, int], rgb: Rgb, half: int
) -> None:
    """Draw a rectangle whose lines reach ``half`` pixels to either side."""
    top, bottom, left, right = min(rows), max(rows), min(columns), max(columns)
    for row in rows:
        picture[max(row - half, 0) : row + half + 1, max(left - half, 0) : right + half + 1] = rgb
    for column in columns:
        picture[max(top - half, 0) : bottom + half + 1, max(column - half, 0) : column + half + 1] = rgb


def ring(picture: np.ndarray, row: int, column: int, radius: float, rgb: Rgb) -> None:
    """Draw a coloured ring with a dark rim. It must fit into the picture."""
    reach = int(radius) + 4
    patch = picture[row - reach : row + reach + 1, column - reach : column + reach + 1]
    gaps = np.abs(np.hypot(*(np.indices(patch.shape[:2]) - reach)) - radius)
    patch[gaps < 3.2] = DARK
    patch[gaps < 1.7] = rgb


def label_x(picture: np.ndarray, axes: Axes, row: int, most: int = 7) -> None:
    """Draw the x axis's ticks from ``row`` down, and their values below them."""
    for value in ticks(axes.x, most):
        column = axes.pixel(value, 0)[1]
        picture[row : row + 5, column - 1 : column + 1] = DARK
        label(picture, f"{value:,.10g}", row + 16, column)


def bar_chart(title: str, span: Span, counts: np.ndarray) -> tuple[np.ndarray, Axes]:
    """Return a picture of equally wide bars that fill ``span``, and its axes."""
    picture, most = blank(132), max(float(counts.max()), 1.0)
    axes = Axes(84, 28, WIDTH - 124, 68, span, (0, most))
    heights = np.ceil(counts / most * axes.height)[np.arange(axes.width) * len(counts) // axes.width]
    axes.area(picture)[:] = 243
    axes.area(picture)[np.arange(axes.height, 0, -1)[:, None] <= heights] = (70, 120, 170)
    label(picture, title, 14, axes.left + axes.width / 2)
    label(picture, number(most), axes.top + 6, 42, TEXT_PX - 2)
    label(picture, "0", axes.top + axes.height - 6, 70, TEXT_PX - 2)
    label_x(picture, axes, axes.top + axes.height, 7 if 0.01 <= span[1] < 1e4 else 4)
    return picture, axes

"""A4 pages down which text flows. Lengths are in points."""

import textwrap
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ... import __version__
from ...model.errors import Notice
from ...model.plans.export import RESEARCH_USE
from ..report.drawing import INK, MUTED, bare_axes
from .burning import FONT, printable

WIDTH, HEIGHT, EDGE = 595.0, 842.0, 36.0
TEXT_WIDTH, LEADING = WIDTH - 2 * EDGE, 1.3
WARNING = "#a3160f"


def wrapped(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """Return the text as lines that fit the width."""
    return textwrap.wrap(text, int(width / size / (0.61 if bold else 0.54)))


class Pages:
    """The pages so far. ``top`` is the height above the last one's lower edge at which the next item goes."""

    def __init__(self, heading: str) -> None:
        self.figures: list[Figure] = []
        self.heading, self.top = heading, 0.0

    @property
    def room(self) -> float:
        """The height that is still free on the page."""
        return self.top - EDGE - 4

    def need(self, height: float) -> None:
        """Begin a new page unless this one has that much room."""
        if self.room < height:
            self.figures.append(Figure(figsize=(WIDTH / 72, HEIGHT / 72)))
            self.put(self.heading[:100], EDGE, HEIGHT - 22, 8, color=MUTED)
            foot = f"For {RESEARCH_USE} only. DTIUncertainty {__version__}, exported {date.today()}."
            self.put(f"{foot} Page {len(self.figures)}", EDGE, 32, 8, color=MUTED)
            self.top = HEIGHT - EDGE - 4

    def put(self, text: str, left: float, top: float, size: float, **style: Any) -> None:
        """Write one line, which stays text whatever it holds."""
        place = left / WIDTH, (top - size) / HEIGHT
        self.figures[-1].text(*place, printable(text), size=size, family=FONT, parse_math=False, **style)

    def put_lines(self, lines: Sequence[str], left: float, top: float, size: float, **style: Any) -> float:
        """Write lines below each other, and return the height at which they end."""
        for number, line in enumerate(lines):
            self.put(line, left, top - number * size * LEADING, size, **style)
        return top - len(lines) * size * LEADING

    def box(self, left: float, top: float, width: float, height: float, colour: Any) -> None:
        """Fill a rectangle behind the text."""
        corner = left / WIDTH, (top - height) / HEIGHT
        self.figures[-1].add_artist(
            Rectangle(corner, width / WIDTH, height / HEIGHT, color=colour, linewidth=0)
        )

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """Return bare axes at that place."""
        return bare_axes(
            self.figures[-1], (left / WIDTH, (top - height) / HEIGHT, width / WIDTH, height / HEIGHT)
        )

    def picture(self, pixels: np.ndarray, left: float, top: float, width: float, height: float) -> None:
        """Stretch [row, column, colour] pixels over that place."""
        self.axes(left, top, width, height).imshow(pixels, aspect="auto", interpolation="none")

    def text(
        self, text: str, size: float = 9, colour: str = INK, bold: bool = False, bullet: str = ""
    ) -> None:
        """Add a paragraph."""
        left = EDGE + 12 * bool(bullet)
        lines = wrapped(text, WIDTH - EDGE - left, size, bold)
        self.need(size * LEADING * min(len(lines), 4))
        for number, line in enumerate(lines):
            self.need(size * LEADING)
            if bullet and not number:
                self.put(bullet, EDGE, self.top, size, color=colour)
            self.put(line, left, self.top, size, color=colour, weight="bold" if bold else "normal")
            self.top -= size * LEADING
        self.top -= 3

    def title(self, text: str, kept_with: float = 40) -> None:
        """Add a heading, on a page that has room for ``kept_with`` more."""
        self.top -= 8
        self.need(kept_with + 20)
        self.text(text, 11, bold=True)

    def warn(self, notices: Sequence[Notice], size: float = 9) -> None:
        """Add each warning as a paragraph."""
        for notice in notices:
            self.text(notice.message, size, WARNING, bullet="!")

"""The legend of a burned-in series: a picture of its own, and a copy in the air of one end slice."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from ...model.plans.export import RESEARCH_USE, Content, Structure
from .burning import FONT, OPEN, TUMOR_IN_TRACT, WALL, Burned, Fill, printable

Row = tuple[Fill | None, str]
"""A line of the legend, with the fill that it explains."""

OVERLAP_RULE = (
    "Black lines are borders, not gaps. One tract can hide another: the corticospinal tract lies on top, "
    "and else the smaller one."
)
_AIR = 0.12  # of the window
_PICTURE_SIZE, _SLICE_SIZES = 20, (16, 13, 11, 9, 8)  # of the letters, in pixels


def legend_rows(
    content: Content, fills: Mapping[Structure, Fill], cautions: Sequence[str], in_full: bool
) -> list[Row]:
    """Return the cautions and a line for each fill. ``in_full`` adds the distances and what they omit."""
    rows: list[Row] = [(None, text) for text in (RESEARCH_USE.upper(), *cautions)]
    has_tracts = any(structure.tract is not None for structure in fills)
    for structure, fill in fills.items():
        text = structure.name.removesuffix(f", {RESEARCH_USE}")
        if in_full and structure.tract is not None:
            line = content.headline(structure.tract)
            text += f": {line.figure}. {line.remarks}"
        elif in_full and structure.role != "tumor":
            text = structure.description
        rows.append((fill, text))
        if structure.role == "tumor" and has_tracts:
            rows.append((TUMOR_IN_TRACT, "tumor and tract"))
    if in_full and has_tracts:
        rows.append((None, OVERLAP_RULE))
        rows.append((None, content.overview.basis))
    return rows


def legend_picture(rows: Sequence[Row], size: int = _PICTURE_SIZE, letters: int = 64) -> np.ndarray:
    """Return the legend as greys from 0 to 1, indexed by row and column, with lines of so many letters."""
    font = ImageFont.truetype(font_manager.findfont(FONT), size)
    height, indent, scale = size + size // 3 + 1, 3 * size, max(1, size // 10)
    texts = [textwrap.wrap(printable(text), letters - 4 * bool(fill)) or [""] for fill, text in rows]
    width = max(
        int(font.getlength(line, mode="1" if size < 16 else "L")) + indent * bool(fill)
        for (fill, _), lines in zip(rows, texts, strict=True)
        for line in lines
    )
    gap = size // 2 * (size >= _PICTURE_SIZE)
    picture = Image.new("L", (width + 2 * gap + 4, sum(height * len(t) + gap for t in texts) + gap + 2))
    pen, top = ImageDraw.Draw(picture), gap + 1
    pen.fontmode = "1" if size < 16 else "L"
    for (fill, _), lines in zip(rows, texts, strict=True):
        if fill:
            swatch = _swatch(fill, height - 2, indent - size // 2, scale)
            picture.paste(Image.fromarray(np.uint8(255 * swatch)), (gap + 2, top))
        for line in lines:
            pen.text((gap + 2 + indent * bool(fill), top), line, fill=230, font=font)
            top += height
        top += gap
    return np.asarray(picture) / 255


def burn_legend(burned: Burned, rows: Sequence[Row]) -> int | None:
    """Write the legend into the first or last slice, clear of the head, and return that slice's number.

    Lettering on every slice would turn into bars in a reformat. Where only the cautions fit, they are
    written alone, and where nothing does, None is returned.
    """
    pixels = burned.stored.data
    taken = {k: _head(burned, pixels[:, :, k].T) for k in (0, pixels.shape[2] - 1)}
    for shown in (rows, [row for row in rows if not row[0]]):
        for size in _SLICE_SIZES:
            picture = legend_picture(shown, size, max(12, int(pixels.shape[0] / (0.6 * size))))
            for k, head in taken.items():
                if (corner := _free_corner(head, picture.shape)) is not None:
                    box = tuple(slice(c, c + n) for c, n in zip(corner, picture.shape, strict=True))
                    values = np.array([burned.value(min(grey / 255, 0.99)) for grey in range(256)])
                    pixels[:, :, k].T[box] = values[np.rint(255 * picture).astype(int)]
                    return k + 1
    return None


def _swatch(fill: Fill, height: int, width: int, scale: int) -> np.ndarray:
    rows, columns = np.indices((height, width)) // scale
    greys = np.where(fill.in_second(rows, columns, 0 * rows), fill.second, fill.grey)
    if fill in (OPEN, WALL):
        wall = scale * (2 if fill == OPEN else 1)
        greys[:] = 1.0
        greys[wall:-wall, wall:-wall] = 0.4 * (fill == OPEN)
    return greys


def _head(burned: Burned, pixels: np.ndarray) -> np.ndarray:
    """Return where a slice shows the head or a structure, with a border."""
    bright = ndimage.uniform_filter(pixels.astype(np.float32), 3) > burned.value(_AIR)
    return np.asarray(ndimage.binary_fill_holes(ndimage.binary_dilation(bright, iterations=3)))


def _free_corner(taken: np.ndarray, shape: tuple[int, ...]) -> np.ndarray | None:
    """Return the first row and column of the topmost box of that shape that holds nothing taken."""
    height, width = shape
    if height > taken.shape[0] or width > taken.shape[1]:
        return None
    sums = np.pad(taken.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    counts = sums[height:, width:] - sums[:-height, width:] - sums[height:, :-width] + sums[:-height, :-width]
    return next(iter(np.argwhere(counts == 0)), None)

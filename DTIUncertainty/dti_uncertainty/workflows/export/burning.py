"""Drawing outlines and their legend into the slices of an image."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from ...formats.dicom_writer import LARGEST_STORED, stored_values
from ...measure.voxelize import placed
from ...model.geometry.grid import Volume
from ...model.plans.export import RESEARCH_USE, Structure

_BRIGHTEST_ANATOMY = 16000
_PATTERNS = {"tumor": "solid, dotted inside", "margin": "dashed", "outer_margin": "dotted"}
_DASHES = {"dashed": (4, 6), "dotted": (1, 2)}  # bright pixels, of so many
FONT = "DejaVu Sans"


@dataclass(frozen=True, eq=False)
class Outline:
    """How a structure is drawn. ``value`` is in no other structure's pixels, so a threshold picks it."""

    structure: Structure
    pattern: str
    value: int


@dataclass(frozen=True, eq=False)
class Burned:
    """An image with outlines. Elsewhere the source's value is ``stored * slope + intercept``."""

    stored: Volume
    slope: float
    intercept: float
    white: float
    outlines: list[Outline]


def drawn(structures: Sequence[Structure]) -> list[Structure]:
    """Return the structures to outline. A widened margin replaces the plain one, which would crowd it."""
    roles = {(structure.tract, structure.role) for structure in structures}
    return [s for s in structures if (s.tract, f"widened_{s.role}") not in roles]


def pattern_of(structure: Structure) -> str:
    """Return the style of a structure's outline, in words."""
    return _PATTERNS.get(structure.role.removeprefix("widened_"), "solid")


def burn(
    image: Volume, masks: Sequence[tuple[Structure, Volume]], titles: Sequence[str], cautions: Sequence[str]
) -> Burned:
    """Draw each mask's outermost pixels into the image, with a legend that names the tracts by ``titles``.

    ``cautions`` are short lines for every slice.
    """
    stored, slope, intercept = stored_values(image.data, _BRIGHTEST_ANATOMY)
    top = max(int(stored.max()), 4)
    lettering = top + top // 4
    step = int(np.clip(top // 20, 1, (LARGEST_STORED - lettering) // len(masks)))
    # The window leaves the anatomy darker than every outline, unless a few voxels would make it black.
    white = min(lettering + step * len(masks), 4 * float(np.percentile(stored[::2, ::2], 99.9)) or np.inf)
    outlines = [
        Outline(structure, pattern_of(structure), lettering + step * (len(masks) - n))
        for n, (structure, _) in enumerate(masks)
    ]
    size = max(8, round(min(stored.shape[:2]) / 30))
    for k in range(stored.shape[2]):
        pixels, plane = stored[:, :, k].T, image.grid.part([0, 0, k], [*stored.shape[:2], 1])
        cuts = [
            (line, placed(mask, plane)[:, :, 0].T) for line, (_, mask) in zip(outlines, masks, strict=True)
        ]
        cuts = [(line, flags) for line, flags in cuts if flags.any()]
        _draw_legend(pixels, [line for line, _ in cuts], titles, cautions, size, lettering)
        if len(titles) > 1:
            for tract, flags in {line.structure.tract: flags for line, flags in cuts}.items():
                if tract is not None:
                    row, column = np.argwhere(flags)[0]
                    _write(pixels, str(tract + 1), max(row - size - 3, 0), column, size, lettering)
        for line, flags in sorted(cuts, key=lambda cut: cut[0].value):
            _draw_outline(pixels, flags, line.pattern, line.value)
    return Burned(Volume(stored, image.grid), slope, intercept, white, outlines)


def _draw_outline(pixels: np.ndarray, flags: np.ndarray, pattern: str, value: int) -> None:
    """Draw the edge of ``flags``. A broken line's gaps are black, so that it shows on any background."""
    box = ndimage.find_objects(flags.astype(np.uint8))[0]
    pixels, flags = pixels[box], flags[box]
    around, (rows, columns) = np.pad(flags, 1), np.mgrid[box]
    level = flags & ~(around[:-2, 1:-1] & around[2:, 1:-1])
    edge = level | flags & ~(around[1:-1, :-2] & around[1:-1, 2:])
    bright, period = _DASHES.get(pattern, (1, 1))
    pixels[edge] = value * (np.where(level, columns, rows)[edge] % period < bright)
    if pattern == _PATTERNS["tumor"]:
        pixels[flags & (rows % 4 == 0) & (columns % 4 == 0)] = value


def _draw_legend(
    pixels: np.ndarray,
    outlines: list[Outline],
    titles: Sequence[str],
    cautions: Sequence[str],
    size: int,
    value: int,
) -> None:
    """List the slice's tracts in its top quarter, and its kinds of line in its bottom quarter."""
    height = size + 2
    room = len(pixels) // 4 // height
    tracts = sorted({line.structure.tract for line in outlines if line.structure.tract is not None})
    named = [f"{tract + 1}: " * (len(titles) > 1) + titles[tract] for tract in tracts]
    for place, text in enumerate([RESEARCH_USE.upper(), *cautions, *named][: max(room, 1)]):
        _write(pixels, text, 1 + place * height, 2, size, value)
    kinds = list({line.structure.kind: line.pattern for line in outlines}.items())[:room]
    for place, (kind, pattern) in enumerate(kinds):
        row = len(pixels) - (len(kinds) - place) * height - 1
        swatch = np.zeros(pixels.shape, bool)
        swatch[row + 2 : row + size + 1, 2 : 2 * size] = True
        pixels[swatch] = 0
        _draw_outline(pixels, swatch, pattern, value)
        _write(pixels, kind, row, 2 * size + 3, size, value)


def _write(pixels: np.ndarray, text: str, row: int, column: int, size: int, value: int) -> None:
    letters, rim = _letters(text, size)
    target = pixels[row : row + letters.shape[0], column : column + letters.shape[1]]
    fits = tuple(map(slice, target.shape))
    target[rim[fits]] = 0
    target[letters[fits]] = value


@cache
def _letters(text: str, size: int) -> tuple[np.ndarray, np.ndarray]:
    font, text = ImageFont.truetype(font_manager.findfont(FONT), size), printable(text[:64])
    picture = Image.new("1", (int(font.getlength(text, mode="1")) + 3, size + size // 3 + 1))
    ImageDraw.Draw(picture).text((1, 0), text, fill=1, font=font)
    letters = np.array(picture.convert("L")) > 0
    return letters, ndimage.binary_dilation(letters, np.ones((3, 3), bool))


def printable(text: str) -> str:
    """Return the text with "?" for each character that the typeface lacks."""
    return "".join(" " if not c.isprintable() else c if ord(c) in _characters() else "?" for c in text)


@cache
def _characters() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(FONT)).get_charmap())

"""Filling structures into an image, in greys and patterns that look alike in every plane."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib import font_manager
from scipy import ndimage

from ...formats.dicom_writer import LARGEST_STORED, stored_values
from ...measure.voxelize import placed
from ...model.geometry.grid import Grid, Volume
from ...model.plans.export import Structure

FONT = "DejaVu Sans"
_BRIGHTEST_ANATOMY = 16000
_TUMOR_WALL_MM = 2.0


@dataclass(frozen=True)
class Fill:
    """How a structure is filled. Its greys run from 0 to 1 across the window; only ``grey`` can be white."""

    words: str
    grey: float
    pattern: str = "plain"  # or "stripes", "lines" or "checks", in ``second``
    second: float = 0.0
    size: int = 1  # of a stripe or check, in units of about a millimetre

    def in_second(self, i: np.ndarray, j: np.ndarray, k: np.ndarray) -> np.ndarray:
        """Return where the second grey lies. No layer is parallel to a plane of the image, so all cut it."""
        if self.pattern == "checks":
            return np.asarray((i // self.size + j // self.size + k // self.size) % 2 == 1)
        layers = (i + j + k) // self.size
        period = 2 if self.pattern == "stripes" else 6
        return np.asarray((layers % period == 0) & (self.pattern != "plain"))


TUMOR = Fill("white", 1.0)
TUMOR_IN_TRACT = Fill("white with black lines", 1.0, "lines")
WALL = Fill("white wall", 1.0)
OPEN = Fill("not filled", -1.0)
TRACT_FILLS = (
    Fill("light grey", 0.66),
    Fill("dark checks", 0.45, "checks", 0.14, 2),
    Fill("broad stripes", 0.58, "stripes", 0.24, 5),
    Fill("large light checks", 0.72, "checks", 0.48, 4),
    Fill("dark with light lines", 0.12, "lines", 0.6),
    Fill("dark grey", 0.2),
    Fill("fine light checks", 0.74, "checks", 0.38, 2),
    Fill("middle grey", 0.44),
)
"""For the tracts, the clearest first. All beyond the seventh share the last."""


@dataclass(frozen=True, eq=False)
class Burned:
    """An image with structures. Elsewhere the source's value is ``stored * slope + intercept``."""

    stored: Volume
    slope: float
    intercept: float
    black: float  # the window, in stored values
    white: float
    brightest: int  # above the window and all anatomy

    def value(self, grey: float) -> int:
        """Return the stored value that the window shows as this grey."""
        level = round(self.black + grey * (self.white - self.black))
        return self.brightest if grey >= 1 else int(np.clip(level, 0, self.brightest - 1))


def fills_of(structures: Sequence[Structure], ranked: Sequence[int]) -> dict[Structure, Fill]:
    """Return each structure's fill, in the legend's order. Each of the ``ranked`` tracts has at most one."""
    fills = {"tumor": TUMOR, "clear": OPEN, "trajectory": WALL}
    of_tract = {structure.tract: structure for structure in structures}
    tracts = [of_tract[number] for number in ranked if number in of_tract]
    others = {structure: fills[structure.role] for structure in structures if structure.tract is None}
    return others | {one: TRACT_FILLS[min(n, len(TRACT_FILLS) - 1)] for n, one in enumerate(tracts)}


def burn(
    image: Volume, window: tuple[float, float] | None, masks: Sequence[tuple[Structure, Fill, Volume]]
) -> Burned:
    """Fill the masks into a copy of the image, which keeps ``window``, its values from black to white.

    Of two tracts, the later hides the earlier. The tumor hides both, but shows where they are.
    """
    burned, grid = _unmarked(image, window), image.grid
    pixels = burned.stored.data
    in_tract, in_tumor, clear = (np.zeros(grid.shape, bool, order="F") for _ in range(3))
    tracts = [(fill, mask) for structure, fill, mask in masks if structure.tract is not None]
    for structure, _, mask in masks:
        if structure.role == "tumor":
            in_tumor |= placed(mask, grid)
        elif structure.role == "clear":
            clear |= placed(mask, grid)
    for fill, mask in tracts:
        pixels[_rim(mask, grid) & ~in_tumor] = burned.value(0)
        _fill(burned, (flags := placed(mask, grid)) & ~in_tumor, fill)
        in_tract |= flags
    for structure, fill, mask in sorted(masks, key=lambda one: one[0].role == "trajectory"):
        if structure.role == "tumor":
            # A black rim over a tract would look like a gap between the two.
            pixels[_rim(mask, grid) & ~in_tract] = burned.value(0)
            _fill(burned, in_tumor & ~(clear & placed(_eroded(mask, _TUMOR_WALL_MM), grid)), fill)
            _fill(burned, in_tract & placed(_eroded(mask, 0), grid), TUMOR_IN_TRACT)
        elif structure.role == "trajectory":
            pixels[_rim(mask, grid)] = burned.value(0)
            _fill(burned, placed(mask, grid) & ~placed(_eroded(mask, 0), grid), fill)
        elif structure.role == "clear" and not in_tumor.any():
            _fill(burned, clear & ~placed(_eroded(mask, 0), grid), WALL)
    return burned


def printable(text: str) -> str:
    """Return the text with "?" for each character that the typeface lacks."""
    return "".join(" " if not c.isprintable() else c if ord(c) in _characters() else "?" for c in text)


def _unmarked(image: Volume, window: tuple[float, float] | None) -> Burned:
    stored, slope, intercept = stored_values(image.data, _BRIGHTEST_ANATOMY)
    top = int(stored.max())
    black, white = (np.array(window) - intercept) / slope if window else (0.0, 0.0)
    # A window that cannot hold the greys would hide the structures, so one is made from the voxels.
    if not (white - black >= 16 and -0.1 * white <= black < top and white < LARGEST_STORED):
        black, white = 0.0, max(1.15 * float(np.percentile(stored[::2, ::2], 99.5)), 32.0)
    brightest = min(int(max(top, white)) + 1 + top // 20, LARGEST_STORED)
    return Burned(Volume(stored, image.grid), slope, intercept, float(black), float(white), brightest)


def _fill(burned: Burned, flags: np.ndarray, fill: Fill) -> None:
    spacing, indices = burned.stored.grid.spacing, np.nonzero(flags)
    per_unit = max(1, round(1 / spacing.min()))
    steps = np.rint(spacing / spacing.min()).astype(int)
    steps = np.where(steps > 2 * per_unit, per_unit, steps)  # or thick slices would all show one layer
    second = fill.in_second(*(index * step // per_unit for index, step in zip(indices, steps, strict=True)))
    burned.stored.data[indices] = np.where(second, burned.value(fill.second), burned.value(fill.grey))


def _neighbours(grid: Grid) -> np.ndarray:
    """Return a voxel's six neighbours, less those in thick slices, where a rim would cover a whole slice."""
    thick = grid.spacing > max(2 * grid.spacing.min(), 1.5)
    cross = ndimage.generate_binary_structure(3, 1)
    return np.asarray(cross[*(slice(1, 2) if flag else slice(None) for flag in thick)])


def _rim(mask: Volume, grid: Grid) -> np.ndarray:
    """Return the flags, on ``grid``, of the voxels just outside the mask."""
    grown = ndimage.binary_dilation(mask.data, _neighbours(grid))
    return placed(Volume(grown & ~mask.data, mask.grid), grid)


def _eroded(mask: Volume, depth_mm: float) -> Volume:
    """Return the mask less a wall of about that depth, and of at least one voxel."""
    layers = max(1, round(depth_mm / mask.grid.spacing.min()))
    return Volume(ndimage.binary_erosion(mask.data, _neighbours(mask.grid), layers), mask.grid)


@cache
def _characters() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(FONT)).get_charmap())

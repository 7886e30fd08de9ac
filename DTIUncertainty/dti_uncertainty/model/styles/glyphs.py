"""Glyphs: small shapes that each show one voxel's diffusion."""

from dataclasses import dataclass

import numpy as np

from ..declared import Declared, setting
from ..errors import InputError, Notice
from ..geometry.surface import Surface

ODF_KINDS = ("q-ball", "csd")
KINDS = ("ellipsoids", "superquadrics", "cones", *ODF_KINDS)


@dataclass(frozen=True, kw_only=True)
class GlyphSettings(Declared):
    """Which glyphs are drawn, how large and how many. No distance depends on them."""

    # fmt: off
    kind: str = setting(
        "superquadrics", "glyphs", "Glyphs", "--kind",
        "The tensor as an ellipsoid or a superquadric, the 95% cone of its main direction, or the ODF by "
        "Q-ball or by constrained spherical deconvolution.", choices=KINDS)
    size: float = setting(
        1.0, "glyphs", "Size", "--size",
        "A glyph's length, as a share of the distance between glyphs.", low=0.1, high=4)
    spacing: float = setting(
        0.0, "glyphs", "Spacing", "--spacing",
        "Distance between glyphs, rounded to whole voxels. 0 is every voxel.", unit="mm", low=0, high=30)
    least_fa: float = setting(
        0.1, "glyphs", "FA threshold", "--min-fa",
        "Voxels of lower FA get no glyph. FA is low where fibers cross.", low=0, high=1)
    most: int = setting(
        2500, "glyphs", "Most glyphs", "--most-glyphs",
        "If there would be more, the spacing is widened, with a warning.", low=1, high=50_000)
    triangles: int = setting(
        600, "glyphs", "Triangles per ODF", "--triangles",
        "At most. They go where the surface bends.", low=200, high=4000)
    # fmt: on


@dataclass(frozen=True)
class Plane:
    """A plane in RAS. ``window`` may hold the two half sides of a rectangle about ``point``."""

    point: tuple[float, ...]
    normal: tuple[float, ...]
    window: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        for role in ("point", "normal"):
            vector = tuple(float(value) for value in getattr(self, role))
            if len(vector) != 3 or not np.isfinite(vector).all():
                raise InputError(f"A plane's {role} needs three numbers, x,y,z in RAS.")
            object.__setattr__(self, role, vector)
        if not any(self.normal):
            raise InputError("The plane's normal is zero. Give a direction, such as 0,0,1 for an axial one.")


@dataclass(frozen=True, eq=False)
class Glyphs:
    """One closed mesh per row of ``centres`` (RAS mm), all in ``surface``.

    Each vertex has a row of ``normals``, of ``colours`` (RGB bytes) and of ``numbers``, which is its glyph's.
    """

    surface: Surface
    normals: np.ndarray
    colours: np.ndarray
    numbers: np.ndarray
    centres: np.ndarray
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.centres)

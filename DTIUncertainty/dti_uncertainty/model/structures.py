"""What an export holds, whether it comes from a plan in memory or from a plan's folder."""

from dataclasses import dataclass

import numpy as np

from .bundle import Bundle
from .errors import Notice
from .grid import Grid, Volume
from .surface import Surface

RESEARCH_USE = "research use"


@dataclass(frozen=True, eq=False)
class Shape:
    """A closed surface, and the voxels that it was made from if the plan has them."""

    surface: Surface
    voxels: Volume | None = None


@dataclass(frozen=True, eq=False)
class TractContent:
    """``shapes`` and ``fibers`` are keyed by the roles that result.json gives their files."""

    name: str
    reconstructed: bool
    answer: str
    warnings: tuple[Notice, ...]
    shapes: dict[str, Shape]
    fibers: dict[str, Bundle]
    focus: np.ndarray | None  # the tract's point nearest the tumor


@dataclass(frozen=True, eq=False)
class Content:
    """As much of a plan as an export needs."""

    tumor_name: str
    tumor: Shape | None
    tracts: tuple[TractContent, ...]
    map_kind: str | None
    margin_level: float
    allowance_mm: float
    method: str  # in sentences
    warnings: tuple[Notice, ...]
    limits: tuple[str, ...]
    brain: Volume | None
    fa: Volume | None
    anatomy: Grid | None  # of the image in whose space the plan was measured


@dataclass(frozen=True, eq=False)
class Structure:
    """One named object of an export. ``role`` is "tumor", or a key of ``TractContent.shapes``."""

    role: str
    name: str  # fits DICOM's 64 bytes
    kind: str  # the part of the name that tells what it is, such as "outer margin +2 mm"
    description: str
    shape: Shape
    colour: tuple[float, float, float]
    side: str
    tract: int | None = None  # counted from 0

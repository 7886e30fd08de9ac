"""What a plan can be exported as, and the structures that an export holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, Notice
from ..geometry.bundle import Bundle
from ..geometry.grid import Grid, Volume
from ..geometry.surface import Surface
from .headline import Headline
from .overview import Overview
from .surgical import Trajectory

KIND_FAILED = "export-kind-failed"
"""The code of the warning that one kind could not be written, while the others were."""
RESEARCH_USE = "research use"
NAVIGATION = "navigation"
"""The purpose of an export that holds only what is needed in theatre."""
FAR, NOT_CHOSEN = "far", "not chosen"
"""Why a tract is left out."""


@dataclass(frozen=True)
class ExportKind:
    """One format of export. ``key`` is its word on the command line; ``dicom`` needs a reference series."""

    key: str
    label: str
    help: str
    dicom: bool = False


KINDS = (
    ExportKind("dicom-seg", "DICOM SEG", "Tracts, margins and tumor as segments of the series.", True),
    ExportKind("burned-in", "Burned-in series", "A copy of the series with the structures filled in.", True),
    ExportKind("dicom-tracts", "DICOM tractography", "The fibers as Tractography Results.", True),
    ExportKind("dicom-report", "DICOM report", "The answer, warnings, pictures and limits as a PDF.", True),
    ExportKind("seg-nrrd", "Segmentation (.seg.nrrd)", "Tracts, margins and tumor in one file for Slicer."),
    ExportKind("nifti", "NIfTI masks", "One mask for each tract, margin and the tumor."),
    ExportKind("stl", "STL surfaces", "One surface for each tract, margin and the tumor, in LPS."),
    ExportKind("vtp", "Fibers (.vtp)", "The fibers for Slicer and VTK."),
    ExportKind("vtk", "Fibers (.vtk)", "The fibers in VTK's older format."),
    ExportKind("tck", "Fibers (.tck)", "The fibers for MRtrix."),
    ExportKind("trk", "Fibers (.trk)", "The fibers for TrackVis and DIPY."),
    ExportKind("trx", "Fibers (.trx)", "The fibers in the TRX format."),
)


def chosen_kinds(keys: Sequence[str], has_reference: bool, purpose: str = "") -> tuple[ExportKind, ...]:
    """The kinds with these keys. No key means every kind that is possible.

    For navigation, no key means the DICOM kinds, or without a reference the masks and surfaces.
    """
    if purpose not in ("", NAVIGATION):
        raise InputError(f"{purpose!r} is not a purpose of an export. Give {NAVIGATION!r}, or none.")
    known = [kind.key for kind in KINDS]
    for key in keys:
        if key not in known:
            raise InputError(f"{key!r} is not a kind of export. Choose from {', '.join(known)}.")
    if not keys and purpose:
        keys = [kind.key for kind in KINDS if kind.dicom] if has_reference else ["seg-nrrd", "nifti", "stl"]
    if not keys:
        return tuple(kind for kind in KINDS if has_reference or not kind.dicom)
    kinds = tuple(kind for kind in KINDS if kind.key in keys)
    if not has_reference and (needy := [kind.key for kind in kinds if kind.dicom]):
        raise InputError(
            f"An export as {', '.join(needy)} takes its patient, study and slices from a DICOM series. "
            "Give the anatomical series as the reference."
        )
    return kinds


@dataclass(frozen=True, eq=False)
class Shape:
    """A closed surface, and the voxels that it was made from if the plan has them."""

    surface: Surface
    voxels: Volume | None = None
    barred: Volume | None = None  # no voxel of its mask may reach into these


@dataclass(frozen=True, eq=False)
class TractContent:
    """What is exported of a tract. ``shapes`` and ``fibers`` are keyed by their roles in result.json."""

    name: str
    reconstructed: bool
    answer: str
    warnings: tuple[Notice, ...]
    shapes: dict[str, Shape]
    fibers: dict[str, Bundle]
    focus: np.ndarray | None  # the tract's point nearest the tumor
    id: str | None = None
    is_whole: bool = False  # whether the tract was followed through crossings
    part_states: tuple[str, ...] = ()  # keys of PART_STATES, for a named tract
    density: Volume | None = None  # of the whole tract's fibers; may be None where there is an outer margin
    nearest_mm: float | None = None  # from ``least_distance``
    left_out: str = ""  # FAR or NOT_CHOSEN if this export omits it; then it has no shapes


def least_distance(distances: Mapping[str, float | None]) -> float | None:
    """Return the least of a tract's ``Distances``, less the allowance. It is None without a lower bound."""
    if distances.get("lower_bound") is None:
        return None
    measured = [value for key, value in distances.items() if value is not None and "allowance" not in key]
    return min(measured) - (distances.get("allowance") or 0.0)


@dataclass(frozen=True, eq=False)
class ClearContent:
    """The masks of the tumor's part that lies clear of every tract by ``clearance_mm``, and of the rest."""

    clearance_mm: float
    clear: Volume
    rest: Volume
    is_known: bool  # False if a tract has no bound, or the scan lacks a part that might be clear


@dataclass(frozen=True, eq=False)
class PathContent:
    """A trajectory, and its clearance from each of the plan's tracts; None for a tract without a bound."""

    trajectory: Trajectory
    clearances_mm: tuple[float | None, ...]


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
    overview: Overview
    clear: tuple[ClearContent, ...] = ()  # by ascending clearance
    paths: tuple[PathContent, ...] = ()
    compartments: tuple[tuple[str, Shape], ...] = ()  # each with its name; ``tumor`` is their union

    def headline(self, number: int) -> Headline:
        """Return the headline of the tract ``number``, counted from 0."""
        return next(line for line in self.overview.headlines if line.number == number)


@dataclass(frozen=True, eq=False)
class FiberSet:
    """One named bundle of an export."""

    name: str  # fits DICOM's 64 bytes
    description: str
    bundle: Bundle
    colour: tuple[float, float, float]
    side: str
    id: str | None  # the tract's
    through_crossings: bool  # or else along the tensor


@dataclass(frozen=True, eq=False)
class Structure:
    """One named object. ``role`` is "tumor", "compartment", "clear", "trajectory" or a tract's shape's."""

    role: str
    name: str  # fits DICOM's 64 bytes
    kind: str  # the part of the name that tells what it is, such as "outer margin +2 mm"
    description: str
    shape: Shape
    colour: tuple[float, float, float]
    side: str
    tract: int | None = None  # counted from 0

"""What a plan can be exported as, and the structures that an export holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, Notice
from ..geometry.bundle import Bundle
from ..geometry.grid import Grid, Volume
from ..geometry.surface import Surface
from .overview import Overview

KIND_FAILED = "export-kind-failed"
"""The code of the warning that one kind could not be written, while the others were."""
RESEARCH_USE = "research use"


@dataclass(frozen=True)
class ExportKind:
    """One format of export. ``key`` is its word on the command line; ``dicom`` needs a reference series."""

    key: str
    label: str
    help: str
    dicom: bool = False


KINDS = (
    ExportKind("dicom-seg", "DICOM SEG", "Tracts, margins and tumor as segments of the series.", True),
    ExportKind("burned-in", "Burned-in series", "A copy of the series with the outlines drawn in.", True),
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


def chosen_kinds(keys: Sequence[str], has_reference: bool) -> tuple[ExportKind, ...]:
    """The kinds with these keys. No key means every kind that is possible."""
    known = [kind.key for kind in KINDS]
    for key in keys:
        if key not in known:
            raise InputError(f"{key!r} is not a kind of export. Choose from {', '.join(known)}.")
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

"""Files that Slicer cannot load by itself."""

from pathlib import Path

from ...formats import dicom_study, fibers
from ...model.errors import Notice
from ...model.geometry.bundle import Bundle
from ...model.progress import Progress
from ...model.scans.series import StudyProposal
from . import job


@job
def read_fibers(
    progress: Progress, path: Path, space: str | None = None
) -> tuple[Bundle, tuple[Notice, ...]]:
    """Return the fibers in RAS, and the notices of reading them. ``space`` serves a VTK file without one."""
    progress("Reading the fibers", 0, 0)
    return fibers.read_fibers(path, space)


@job
def propose_series(progress: Progress, folder: Path) -> StudyProposal:
    """Return a folder's DICOM series, with the diffusion scan, reversed series and T1 that go together."""
    progress("Looking for DICOM series", 0, 0)
    return dicom_study.propose_series(folder)


@job
def propose_among(progress: Progress, files: list[Path], subject: str) -> StudyProposal:
    """Return what ``propose_series`` does, for the files of a study in Slicer's DICOM database."""
    progress("Looking for DICOM series", 0, 0)
    return dicom_study.propose_among(files, subject)

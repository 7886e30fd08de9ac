"""Files that Slicer cannot load by itself."""

from pathlib import Path

from ...formats import dicom_series, dicom_study, fibers, scan
from ...model.errors import Notice
from ...model.geometry.bundle import Bundle
from ...model.progress import Progress
from ...model.scans.dwi import DWI
from ...model.scans.series import Series, StudyProposal
from . import job


@job
def read_fibers(
    progress: Progress, path: Path, space: str | None = None
) -> tuple[Bundle, tuple[Notice, ...]]:
    """Return the fibers in RAS, and the notices of reading them. ``space`` serves a VTK file without one."""
    progress("Reading the fibers", 0, 0)
    return fibers.read_fibers(path, space)


@job
def list_series(progress: Progress, folder: Path) -> list[Series]:
    """Return the DICOM series in a folder and those below it."""
    progress("Looking for DICOM series", 0, 0)
    return dicom_series.list_series(folder)


@job
def propose_series(progress: Progress, folder: Path) -> StudyProposal:
    """Return a folder's DICOM series, with the diffusion scan, reversed series and T1 that go together."""
    progress("Looking for DICOM series", 0, 0)
    return dicom_study.propose_series(folder)


@job
def read_dicom_files(progress: Progress, files: list[Path]) -> DWI:
    """Return the scan that one series of Slicer's DICOM database holds."""
    progress("Converting the DICOM series", 0, 0)
    return scan.read_dicom_files(files)

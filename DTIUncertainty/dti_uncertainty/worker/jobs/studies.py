"""The jobs that read what goes with a plan's scan."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...formats.anatomy import read_anatomy
from ...formats.reversed_scan import read_reversed
from ...formats.scan import read_dicom_files
from ...model.progress import Progress
from ...model.scans.phase import ReversedScan
from . import job


@job
def read(
    progress: Progress, files: Sequence[Path], reverse: Path | None, anatomy: Path | None
) -> dict[str, Any]:
    """Return the "dwi" of these DICOM files, and the "reverse" and "anatomy" series of one file each."""
    progress("Converting the DICOM series", 0, 0)
    return {
        "dwi": read_dicom_files(files),
        "reverse": reverse and read_reversed(reverse),
        "anatomy": anatomy and read_anatomy(anatomy),
        "anatomy_file": str(anatomy or ""),
    }


@job
def reversed_scan(progress: Progress, path: Path) -> ReversedScan:
    """Return the first baseline of an image file, or of the DICOM series of one file."""
    progress("Reading the reversed scan", 0, 0)
    return read_reversed(path)

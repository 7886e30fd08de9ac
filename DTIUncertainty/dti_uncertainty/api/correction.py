"""The correction of motion, eddy currents and distortion, and the files that it writes."""

from pathlib import Path

from ..formats.anatomy import read_anatomy
from ..formats.result_folders import CORRECTED, staged_result
from ..formats.scan_writer import write_corrected
from ..model.geometry.region import Region
from ..model.progress import Progress, silent
from ..model.scans.anatomy import Anatomy
from ..model.scans.correction import CorrectedScan
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..workflows.correction import correct_scan
from .inputs import as_reverse, as_scan, as_tumor

_DEFAULTS = Settings()


def correct(
    dwi: DWI | str | Path,
    settings: Settings = _DEFAULTS,
    *,
    reverse: DWI | str | Path | None = None,
    anatomy: Anatomy | str | Path | None = None,
    tumor: Region | str | Path | None = None,
    progress: Progress = silent,
) -> CorrectedScan:
    """Return the scan on its own grid, with the head where its first baseline has it, and what was done.

    ``reverse`` is a scan or baseline with the opposite phase encoding. With the setting ``correct`` at
    "anatomy", the distortion comes from ``anatomy``, in which ``tumor`` is left out.
    """
    image = anatomy if anatomy is None or isinstance(anatomy, Anatomy) else read_anatomy(anatomy)
    region = None if tumor is None else as_tumor(tumor)
    return correct_scan(
        as_scan(dwi), settings, progress, reverse=as_reverse(reverse), anatomy=image, tumor=region
    )


def save_corrected(result: CorrectedScan, folder: str | Path) -> None:
    """Write dwi.nii.gz with dwi.bval and dwi.bvec, dwi.nrrd and correction.json, all or none."""
    with staged_result(folder, CORRECTED) as staging:
        write_corrected(result, staging)

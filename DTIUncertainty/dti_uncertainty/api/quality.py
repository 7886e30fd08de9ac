"""The check of a scan, and the repair of its gradient table."""

from pathlib import Path

from ..model.geometry.region import Region
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.scans.gradients import repaired
from ..model.scans.quality import ScanCheck
from ..model.tracking.settings import Settings
from ..workflows.quality import check_scan
from .inputs import as_mask, as_scan

_DEFAULTS = Settings()


def check(
    dwi: DWI | str | Path,
    settings: Settings = _DEFAULTS,
    *,
    mask: Region | str | Path | None = None,
    progress: Progress = silent,
) -> ScanCheck:
    """Check the scan's scheme, SNR, gradient table, gains, dropout, motion and processing."""
    return check_scan(as_scan(dwi), settings, as_mask(mask), progress)


def repair_gradients(dwi: DWI | str | Path, repair: str) -> DWI:
    """Return the scan with its table changed by ``ScanCheck.repair``, "x,-y,z" or "x,y,z@20,0,0"."""
    scan = as_scan(dwi)
    return scan if repair == "" else repaired(scan, repair)

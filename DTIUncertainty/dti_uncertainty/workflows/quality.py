"""The check of a scan as a job of its own."""

from dataclasses import replace

from ..core.diffusion.scheme import FEWEST_CALIBRATED_VOLUMES
from ..model.errors import Notice
from ..model.geometry.region import Region
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.scans.quality import ScanCheck
from ..model.tracking.settings import Settings
from .preparation import PreparedScan


def check_scan(
    dwi: DWI, settings: Settings, mask: Region | None = None, progress: Progress = silent
) -> ScanCheck:
    """Fit and check a scan. The warnings include those of reading and fitting it."""
    prepared = PreparedScan.of(dwi, settings, progress, mask=mask, for_bootstrap=False)
    scan = prepared.fitted()
    check: ScanCheck = prepared.result("check")
    notices = scan.notices
    if (count := scan.fit.scheme.weighted_count) < FEWEST_CALIBRATED_VOLUMES:
        message = (
            f"With only {count} directions, the tensor leaves too little residual for a dependable wild "
            "bootstrap. Use the method variational-noise, or a scan with more directions."
        )
        notices += (Notice("few-directions", message),)
    return replace(check, warnings=notices + check.warnings)

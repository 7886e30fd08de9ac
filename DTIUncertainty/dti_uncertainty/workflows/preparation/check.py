"""The step that checks a scan, before anything is concluded from it."""

from dataclasses import replace

from ...core.threads import Runner
from ...model.scans.quality import ScanCheck
from .fitted import FittedScan
from .step import step


@step(makes="check")
def check_signal(fitted: FittedScan, runner: Runner) -> ScanCheck | None:
    """Return what the check found, or None for a tensor volume, which has no signal to check."""
    from ..quality import check_fitted

    return check_fitted(replace(fitted, runner=runner)) if fitted.dwi else None

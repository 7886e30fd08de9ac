"""Two short ways through the preparation of a scan, for workflows that need only its tensors."""

from dataclasses import replace

from ..core.threads import Runner
from ..model.geometry.region import Region
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .preparation import FittedScan, PreparedScan, Source

__all__ = ["FittedScan", "fit_scan", "prepare"]


def prepare(source: Source, settings: Settings, runner: Runner, mask: Region | None = None) -> FittedScan:
    """Return a scan fitted as the settings' method needs, or a tensor volume's tensors as they are."""
    return replace(PreparedScan.of(source, settings, mask=mask), runner=runner).for_tracking()


def fit_scan(
    dwi: DWI, settings: Settings, runner: Runner, mask: Region | None = None, for_bootstrap: bool = False
) -> FittedScan:
    """Return a scan fitted whatever the settings' method is; with its residuals if ``for_bootstrap``."""
    method = "wild-bootstrap" if for_bootstrap else "deterministic"
    return prepare(dwi, replace(settings, method=method), runner, mask)

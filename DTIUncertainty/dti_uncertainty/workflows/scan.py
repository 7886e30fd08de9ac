"""Short ways through the preparation of a scan, for workflows that need only one of its results."""

from dataclasses import replace

from ..core.threads import Runner
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region
from ..model.progress import Progress, silent
from ..model.scans.anatomy import Anatomy, Registration
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .preparation import FittedScan, PreparedScan, Source
from .registration import with_surface

__all__ = ["FittedScan", "baseline_and_brain", "fit_scan", "prepare", "register"]


def prepare(source: Source, settings: Settings, runner: Runner, mask: Region | None = None) -> FittedScan:
    """Return a scan fitted as the settings' method needs, or a tensor volume's tensors as they are."""
    return replace(PreparedScan.of(source, settings, mask=mask), runner=runner).for_tracking()


def fit_scan(
    dwi: DWI, settings: Settings, runner: Runner, mask: Region | None = None, for_bootstrap: bool = False
) -> FittedScan:
    """Return a scan fitted whatever the settings' method is; with its residuals if ``for_bootstrap``."""
    method = "wild-bootstrap" if for_bootstrap else "deterministic"
    return prepare(dwi, replace(settings, method=method), runner, mask)


def register(
    source: Source, anatomy: Anatomy, settings: Settings, progress: Progress = silent
) -> Registration:
    """Return the rigid transform that lays a scan's mean baseline, or its tensors' trace, on the anatomy."""
    return PreparedScan.of(source, settings, progress, anatomy=anatomy).registration()


def baseline_and_brain(source: Source) -> tuple[Volume, Volume]:
    """Return the image by which a scan or its tensors are registered, and the voxels that count."""
    brain = PreparedScan.of(source, Settings()).result("brain")
    return brain.baseline, with_surface(brain.mask)

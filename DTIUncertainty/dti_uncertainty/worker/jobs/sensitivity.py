"""The job of the tracking module's threshold plane."""

from pathlib import Path

from ...model.analysis.sensitivity import Sensitivity, SensitivitySettings
from ...model.geometry.grid import Volume
from ...model.geometry.region import Region, Tract
from ...model.progress import Progress
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...workflows.sensitivity import sensitivity
from . import job, load_source


@job
def compute(
    progress: Progress,
    scan: DWI | Volume | Path,
    tract: Tract,
    settings: Settings,
    plane: SensitivitySettings,
    tumor: Region | None = None,
    mask: Region | None = None,
) -> Sensitivity:
    """Return what the command line's ``sensitivity`` computes, for one tract."""
    progress("Reading the scan", 0, 0)
    return sensitivity(load_source(scan), [tract], settings, plane, tumor, mask, progress)[0]

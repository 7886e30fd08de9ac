"""The planning module's jobs that prepare a scan: its check, its gradient table and its registration."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.threads import Runner
from ...model.progress import Progress
from ...model.scans import gradients
from ...model.scans.anatomy import Anatomy
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...workflows.quality import check_fitted
from ...workflows.scan import fit_scan
from . import job, load_scan


@job
def inspect(progress: Progress, scan: DWI | Path, settings: Settings) -> dict[str, Any]:
    """The summary, with the images on which regions are drawn, and the check."""
    progress("Reading the scan", 0, 0)
    fitted = fit_scan(load_scan(scan), settings, Runner(settings.threads, progress))
    check = check_fitted(fitted)
    return {"summary": fitted.summary(), "check": replace(check, warnings=fitted.notices + check.warnings)}


@job
def table(progress: Progress, scan: DWI | Path) -> str:
    """The gradient table as text."""
    progress("Reading the scan", 0, 0)
    return gradients.table_text(load_scan(scan))


@job
def correct(progress: Progress, scan: DWI | Path, repair: str = "", text: str = "") -> dict[str, Any]:
    """The scan, corrected by a repair or else by the table in ``text``; how; and a file as it was read."""
    progress("Reading the scan", 0, 0)
    dwi = load_scan(scan)
    return {
        "corrected": gradients.repaired(dwi, repair) if repair else gradients.with_table(dwi, text),
        "how": gradients.repair_in_words(repair) if repair else "entered by hand",
        "read": dwi if isinstance(scan, Path) else None,
    }


@job
def register(progress: Progress, scan: DWI | Path, anatomy: Anatomy, settings: Settings) -> dict[str, Any]:
    """The registration, the scan's summary from before it, and a file as it was read."""
    from ...workflows import registration

    progress("Reading the scan", 0, 0)
    dwi = load_scan(scan)
    return {
        "registration": registration.register(dwi, anatomy, settings, progress),
        "patients": registration.patient_warnings(dwi.origin, anatomy.origin),
        "summary": fit_scan(dwi, settings, Runner(settings.threads, progress)).summary(),
        "read": dwi if isinstance(scan, Path) else None,
    }

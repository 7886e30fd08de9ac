"""The planning module's jobs that prepare a scan: its check, its gradient table and its registration."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...model.progress import Progress
from ...model.scans import gradients
from ...model.scans.anatomy import Anatomy
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...workflows.preparation import PreparedScan
from ...workflows.registration import patient_warnings
from . import job, load_scan


def corrected_scan(progress: Progress, scan: DWI | Path, settings: Settings, **inputs: Any) -> PreparedScan:
    """Return the scan as a plan corrects it, but for a warp to the anatomy, which depends on the tumor."""
    progress("Reading the scan", 0, 0)
    settings = replace(settings, correct="auto") if settings.correct == "anatomy" else settings
    return PreparedScan.of(load_scan(scan), settings, progress, corrects=True, **inputs)


@job
def inspect(progress: Progress, scan: DWI | Path, settings: Settings, **inputs: Any) -> dict[str, Any]:
    """Return the corrected scan's "check", and its "summary" with the images where it is ``placed``."""
    prepared = corrected_scan(progress, scan, settings, **inputs)
    fitted, check = prepared.fitted(), prepared.result("check")
    correction = prepared.result("correction")
    warnings = fitted.notices + check.warnings + (correction.warnings if correction else ())
    return {"summary": fitted.summary(), "check": replace(check, warnings=warnings)}


@job
def table(progress: Progress, scan: DWI | Path) -> str:
    """Return the gradient table as text."""
    progress("Reading the scan", 0, 0)
    return gradients.table_text(load_scan(scan))


@job
def correct(progress: Progress, scan: DWI | Path, repair: str = "", text: str = "") -> dict[str, Any]:
    """Return the scan "corrected" by a repair or else by the table ``text``, "how", and a file as "read"."""
    progress("Reading the scan", 0, 0)
    dwi = load_scan(scan)
    return {
        "corrected": PreparedScan.of(dwi, Settings(), progress, repair=repair, table=text).source(),
        "how": gradients.repair_in_words(repair) if repair else "entered by hand",
        "read": dwi if isinstance(scan, Path) else None,
    }


@job
def register(
    progress: Progress,
    scan: DWI | Path,
    anatomy: Anatomy,
    settings: Settings,
    **inputs: Any,
) -> dict[str, Any]:
    """Return the "registration" from where the scan is ``placed``, its "summary" there, and a file as "read".

    "patients" are the warnings if scan and anatomy name different patients.
    """
    prepared, dwi = corrected_scan(progress, scan, settings, anatomy=anatomy, **inputs), load_scan(scan)
    return {
        "registration": prepared.registration(),
        "patients": patient_warnings(dwi.origin, anatomy.origin),
        "summary": prepared.fitted().summary(),
        "read": dwi if isinstance(scan, Path) else None,
    }

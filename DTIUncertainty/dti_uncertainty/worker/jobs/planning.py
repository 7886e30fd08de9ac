"""The planning module's jobs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.phantom.demo import demo_case
from ...core.phantom.demo_head import demo_head
from ...formats.atomic import staged_file
from ...formats.protocol import read_protocol
from ...formats.protocol_writer import write_protocol
from ...measure.tumor import tumor_from_region
from ...model.errors import InputError, Notice
from ...model.geometry.region import Region, Tract
from ...model.plans.results import Plan, ScanSummary
from ...model.progress import Progress
from ...model.scans.anatomy import Anatomy, Registration
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...model.tracts.named import AnyTract, NamedTract, all_named_tracts
from ...workflows.named import place_tracts
from ...workflows.plan import plan_prepared
from ...workflows.preparation import PreparedScan
from . import job, load_scan


@job
def preview(
    progress: Progress, scan: DWI | Path, settings: Settings, placed: np.ndarray | None = None
) -> ScanSummary:
    """Return the images on which regions are drawn, under the transform ``placed``."""
    progress("Reading the scan", 0, 0)
    return PreparedScan.of(load_scan(scan), settings, progress, placed=placed).fitted().summary()


@job
def plan(
    progress: Progress,
    scan: DWI | Path,
    tumor: Region,
    tracts: Sequence[AnyTract],
    settings: Settings,
    anatomy: Anatomy | None = None,
    registration: Registration | None = None,
    placed: np.ndarray | None = None,
    reverse: DWI | Path | None = None,
) -> Plan:
    """Return what the command line's ``plan`` computes. ``placed`` takes the scan to the other inputs."""
    progress("Reading the scan", 0, 0)
    prepared = PreparedScan.of(
        load_scan(scan), settings, progress, anatomy=anatomy, placed=placed, reverse=reverse
    )
    return plan_prepared(prepared, tumor, tracts, registration)


@job
def named_tracts(progress: Progress) -> tuple[NamedTract, ...]:
    """Return the built-in tracts, each of which carries its definition."""
    return all_named_tracts()


@job
def place(
    progress: Progress,
    scan: DWI | Path,
    tumor: Region | None,
    tracts: Sequence[AnyTract],
    settings: Settings,
    placed: np.ndarray | None = None,
) -> list[Tract]:
    """Return the tracts with the regions and courses that ``plan`` would give the named ones."""
    progress("Reading the scan", 0, 0)
    fitted, _ = PreparedScan.of(load_scan(scan), settings, progress, placed=placed, corrects=True).for_plan()
    return place_tracts(fitted, tracts, tumor_from_region(tumor) if tumor else None)


@job
def demo(progress: Progress) -> dict[str, Any]:
    """Return the generated case: its dwi, tumor, tract, true_distance_mm and the preview's summary."""
    progress("Generating the scan", 0, 0)
    case = demo_case()
    return {**vars(case), "summary": PreparedScan.of(case.dwi, Settings(), progress).fitted().summary()}


@job
def head_demo(progress: Progress) -> dict[str, Any]:
    """Return the head's dwi, tumor, anatomy, tracts, true_distances_mm, statement and summary."""
    progress("Generating the scan", 0, 0)
    head = demo_head()
    summary = PreparedScan.of(head.dwi, Settings(), progress).fitted().summary()
    return {**vars(head), "statement": head.statement, "summary": summary}


@job
def report(progress: Progress, result: Plan, path: Path) -> Path:
    """Write the HTML report."""
    from ...workflows.report import render_report  # matplotlib is slow to import

    progress("Writing the report", 0, 0)
    with staged_file(path) as staging:
        staging.write_text(render_report(result), encoding="utf-8")
    return path


@job
def export(
    progress: Progress,
    result: Plan,
    folder: Path,
    kinds: Sequence[str],
    reference: str | None,
    purpose: str = "",
    structures: Sequence[str] = (),
) -> tuple[list[Path], tuple[Notice, ...]]:
    """Return the files that were written, and the export's warnings."""
    from ...workflows.export import export_plan  # highdicom is slow to import

    progress("Exporting", 0, 0)
    return export_plan(result, folder, kinds, reference, progress, purpose=purpose, structures=structures)


@job
def load_protocol(progress: Progress, path: Path) -> tuple[tuple[Tract, ...], Settings]:
    """Return a protocol's tracts, and its settings with the defaults for those it leaves out."""
    progress("Reading the protocol", 0, 0)
    protocol = read_protocol(path)
    drawn = tuple(tract for tract in protocol.tracts if isinstance(tract, Tract))
    if len(drawn) < len(protocol.tracts):
        raise InputError(
            f"{path} asks for tracts by name, which this panel cannot show. Use the command line."
        )
    return drawn, Settings.from_dict(protocol.settings)


@job
def save_protocol(progress: Progress, tracts: Sequence[AnyTract], settings: Settings, path: Path) -> Path:
    """Write a protocol that the command line runs."""
    progress("Writing the protocol", 0, 0)
    write_protocol(tracts, settings, path)
    return path

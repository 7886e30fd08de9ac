"""The planning module's jobs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...core.phantom.demo import demo_case
from ...core.threads import Runner
from ...formats.atomic import staged_file
from ...formats.protocol import read_protocol
from ...formats.protocol_writer import write_protocol
from ...model.errors import Notice
from ...model.geometry.region import Region, Tract
from ...model.plans.results import Plan, ScanSummary
from ...model.progress import Progress
from ...model.scans.anatomy import Anatomy, Registration
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...workflows.plan import plan as make_plan
from ...workflows.scan import fit_scan
from . import job, load_scan


@job
def preview(progress: Progress, scan: DWI | Path, settings: Settings) -> ScanSummary:
    """The images on which regions are drawn."""
    progress("Reading the scan", 0, 0)
    return fit_scan(load_scan(scan), settings, Runner(settings.threads, progress)).summary()


@job
def plan(
    progress: Progress,
    scan: DWI | Path,
    tumor: Region,
    tracts: Sequence[Tract],
    settings: Settings,
    anatomy: Anatomy | None = None,
    registration: Registration | None = None,
) -> Plan:
    """What the command line's ``plan`` computes. With an anatomy, all inputs are in its space already."""
    progress("Reading the scan", 0, 0)
    return make_plan(load_scan(scan), tumor, tracts, settings, None, progress, anatomy, registration)


@job
def demo(progress: Progress) -> dict[str, Any]:
    """The generated case: its dwi, tumor, tract, true_distance_mm and the preview's summary."""
    progress("Generating the scan", 0, 0)
    case = demo_case()
    return {**vars(case), "summary": fit_scan(case.dwi, Settings(), Runner(0, progress)).summary()}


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
    progress: Progress, result: Plan, folder: Path, kinds: Sequence[str], reference: str | None
) -> tuple[list[Path], tuple[Notice, ...]]:
    """The files that were written, and the export's warnings."""
    from ...workflows.export import export_plan  # highdicom is slow to import

    progress("Exporting", 0, 0)
    return export_plan(result, folder, kinds, reference, progress)


@job
def load_protocol(progress: Progress, path: Path) -> tuple[tuple[Tract, ...], Settings]:
    """A protocol's tracts, and its settings with the defaults for those it leaves out."""
    progress("Reading the protocol", 0, 0)
    protocol = read_protocol(path)
    return protocol.tracts, Settings.from_dict(protocol.settings)


@job
def save_protocol(progress: Progress, tracts: Sequence[Tract], settings: Settings, path: Path) -> Path:
    """Write a protocol that the command line runs."""
    progress("Writing the protocol", 0, 0)
    write_protocol(tracts, settings, path)
    return path

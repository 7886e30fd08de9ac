"""The planning module's jobs."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from ...core.phantom.demo import demo_case
from ...core.phantom.demo_head import demo_head
from ...formats.atomic import staged_file
from ...formats.protocol import read_protocol
from ...formats.protocol_writer import write_protocol
from ...measure.clearances import with_resection
from ...measure.tumor import tumor_from_region
from ...model.errors import Notice
from ...model.geometry.region import Region, Sphere, Tract
from ...model.plans.headline import headline, headlines, tract_state
from ...model.plans.results import Plan, ScanSummary
from ...model.plans.slimming import slimmed
from ...model.progress import Progress
from ...model.scans.anatomy import Registration
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...model.tracts.named import AnyTract
from ...workflows.named import place_tracts
from ...workflows.plan import plan_prepared
from ...workflows.preparation import PreparedScan
from ...workflows.preparation.template import fitted_template
from . import ANNOUNCER, job, load_scan
from .scans import corrected_scan

_compiled = threading.Event()


@job
def preview(
    progress: Progress, scan: DWI | Path, settings: Settings, placed: np.ndarray | None = None
) -> ScanSummary:
    """Return the images on which regions are drawn, under the transform ``placed``."""
    progress("Reading the scan", 0, 0)
    return PreparedScan.of(load_scan(scan), settings, progress, placed=placed).fitted().summary()


@job
def prepare(progress: Progress, scan: DWI | Path, settings: Settings, **inputs: Any) -> None:
    """Do that part of a plan which needs no tumor. The process's first call also has the kernels compiled."""
    prepared = corrected_scan(progress, scan, settings, **inputs)
    fitted, _ = prepared.for_plan()
    _ = fitted.peaks
    if not _compiled.is_set():
        fa = fitted.measures.volume("fa")
        seed = fa.grid.to_ras(np.unravel_index(gaussian_filter(fa.data, 2).argmax(), fa.grid.shape))
        trial = prepared.with_settings(replace(prepared.settings, realizations=2), progress)
        plan_prepared(trial, Sphere(tuple(seed), 4), [Tract("trial", Sphere(tuple(seed), 3))])
        fitted_template(fitted, None)
        _compiled.set()


@job
def plan(
    progress: Progress,
    scan: DWI | Path,
    tumor: Region,
    tracts: Sequence[AnyTract],
    settings: Settings,
    registration: Registration | None = None,
    placed_for: Region | None = None,
    bounds_first: bool = False,
    **inputs: Any,
) -> Plan:
    """Return what the command line's ``plan`` computes, as a scene keeps it, with the tracts in their order.

    Each tract's headline and state are announced as it is finished or, with ``bounds_first``, the headlines
    of all final bounds at once, ahead of the cores' figures. ``inputs`` are the anatomy, the reversed scan,
    and as ``placed`` the transform that takes the scan to the other inputs.
    """
    progress("Reading the scan", 0, 0)
    prepared, announce = PreparedScan.of(load_scan(scan), settings, progress, **inputs), ANNOUNCER.get()

    def finished(one: Plan) -> None:
        announce((headline(one, 0), tract_state(one.tracts[0])))

    def bounded(every: Plan) -> None:
        announce(headlines(every))

    each, at_once = (None, bounded) if bounds_first else (finished, None)
    planned = plan_prepared(prepared, tumor, tracts, registration, True, placed_for, each, bounded=at_once)
    by_name = {result.name: result for result in planned.tracts}
    if (ordered := tuple(by_name[tract.name] for tract in tracts)) != planned.tracts:
        planned = with_resection(replace(planned, tracts=ordered))
    return slimmed(planned)


@job
def place(
    progress: Progress,
    scan: DWI | Path,
    tumor: Region | None,
    tracts: Sequence[AnyTract],
    settings: Settings,
    **inputs: Any,
) -> list[Tract]:
    """Return the tracts with the regions and courses that ``plan`` would give the named ones."""
    fitted, _ = corrected_scan(progress, scan, settings, **inputs).for_plan()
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
def load_protocol(progress: Progress, path: Path) -> tuple[tuple[AnyTract, ...], Settings]:
    """Return a protocol's tracts, and its settings with the defaults for those it leaves out."""
    progress("Reading the protocol", 0, 0)
    protocol = read_protocol(path)
    return tuple(protocol.tracts), Settings.from_dict(protocol.settings)


@job
def save_protocol(progress: Progress, tracts: Sequence[AnyTract], settings: Settings, path: Path) -> Path:
    """Write a protocol that the command line runs."""
    progress("Writing the protocol", 0, 0)
    write_protocol(tracts, settings, path)
    return path

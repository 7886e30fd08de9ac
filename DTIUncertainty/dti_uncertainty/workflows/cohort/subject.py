"""One subject's task. It reads its own inputs and writes its own results, wherever it runs."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...formats.atomic import file_stems, staged_file, staged_folder
from ...formats.cohort_files import SUMMARY, Summary, read_summary, write_summary
from ...formats.fibers import write_fibers
from ...formats.protocol import Outline, read_outline
from ...formats.provenance import fingerprints, write_inputs
from ...formats.regions import read_region
from ...formats.scan import read_dwi
from ...formats.volumes import write_volume
from ...model.errors import InputError, Notice
from ...model.files.origin import InputFile
from ...model.geometry.region import Region, Tract
from ...model.plans.cohort import Subject, SubjectResult, TractSummary, filled
from ...model.plans.wording import outcome_summary
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...model.tracts.named import AnyTract
from ..checks import check_tracts
from ..method_fibers import MethodFibers, method_fibers
from ..named import place_tracts
from ..outputs import write_plan
from ..plan import plan_prepared
from ..preparation import FittedScan, PreparedScan
from ..track import is_followed_whole, track_tract
from .summary import summarize, visit_mask


@dataclass(frozen=True)
class Task:
    """All that travels to a worker. The subject has its protocol, and its paths are absolute."""

    subject: Subject
    folder: Path
    methods: tuple[str, ...]  # none for the protocol's
    settings: dict[str, Any]  # in place of the protocol's
    crop: bool
    version: str


class _Inputs:
    """A subject's files. The images are read only if some method has to run."""

    def __init__(self, subject: Subject) -> None:
        assert subject.protocol
        self.subject = subject
        self.outline: Outline = read_outline(subject.protocol, self._filled)
        named: list[tuple[str, object]] = [("scan", subject.dwi)]
        named += [("gradient table", subject.bval), ("gradient table", subject.bvec)]
        named += [("tumor", subject.tumor), ("region", subject.mask)]
        named += [("region", text) for text in self.outline.regions()]
        found = [fingerprints(role, text) for role, text in named]
        self.files: list[InputFile] = [*dict.fromkeys(one for files in found for one in files)]
        self.files += fingerprints("protocol", subject.protocol)
        # By content, so that a study can be moved. A sphere is its own text.
        self.marks = [
            [(one.choice, one.mark) for one in files] or str(text)
            for files, (_, text) in zip(found, named, strict=True)
        ]

    def _filled(self, text: str) -> str:
        return filled(text, self.subject.id, self.subject.participant)

    @cached_property
    def tracts(self) -> tuple[AnyTract, ...]:
        return self.outline.read().tracts

    @cached_property
    def dwi(self) -> DWI:
        return read_dwi(self.subject.dwi, self.subject.bval, self.subject.bvec)

    @cached_property
    def mask(self) -> Region | None:
        return read_region(self.subject.mask) if self.subject.mask else None


def run_subject(task: Task) -> SubjectResult:
    """Each method's stored result if it is still valid, and else a new one."""
    inputs = _Inputs(task.subject)
    chosen = inputs.outline.settings | task.settings
    summaries, reused = [], True
    for method in task.methods or (chosen.get("method", Settings().method),):
        settings, folder = Settings.from_dict(chosen | {"method": method}), task.folder / method
        key, summary = _key(task, inputs, settings), read_summary(folder / SUMMARY)
        if not (summary and summary.key == key and _is_whole(summary, folder)):
            summary, reused = _renew(task, inputs, settings, key, summary), False
        summaries.append(summary)
    tracts = [
        replace(tract, visits=tract.visits and f"{task.folder.name}/{tract.method}/{tract.visits}")
        for summary in summaries
        for tract in summary.tracts
    ]
    warnings = tuple(dict.fromkeys(one for summary in summaries for one in summary.warnings))
    return SubjectResult(task.subject.id, warnings=warnings, tracts=tuple(tracts), reused=reused)


def _key(task: Task, inputs: _Inputs, settings: Settings) -> str:
    bearing = {entry.name: getattr(settings, entry.name) for entry in settings.offered()}
    content = task.version, bearing, task.crop, inputs.outline.entries, inputs.marks
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _is_whole(summary: Summary, folder: Path) -> bool:
    try:
        return all((folder / name).stat().st_size == size for name, size in summary.files.items())
    except OSError:
        return False


def _renew(task: Task, inputs: _Inputs, settings: Settings, key: str, earlier: Summary | None) -> Summary:
    """The summary leaves with the earlier files and comes last, so it never vouches for another run's."""
    folder = task.folder / settings.method
    with staged_folder(folder, [SUMMARY, *(earlier.files if earlier else ())]) as staging:
        write_inputs(inputs.files, staging, folder)
        warnings, tracts = _compute(inputs, settings, task.crop, staging)
        files = {path.name: path.stat().st_size for path in sorted(staging.iterdir())}
    summary = Summary(key, files, warnings, tracts)
    with staged_file(folder / SUMMARY) as staging:
        write_summary(summary, staging)
    return summary


def _compute(
    inputs: _Inputs, settings: Settings, crop: bool, folder: Path
) -> tuple[tuple[Notice, ...], tuple[TractSummary, ...]]:
    asked, dwi = inputs.tracts, inputs.dwi
    check_tracts(asked, dwi)
    if crop and (open_ended := [one.name for one in asked if not (one.include or _has_own_include(one))]):
        raise InputError(
            f"--crop needs an include region, and the tract '{open_ended[0]}' has none. Add one."
        )
    prepared, planned = PreparedScan.of(dwi, settings, mask=inputs.mask, corrects=True), None
    if inputs.subject.tumor:
        # A far tract gets its realizations too, or else a patient's figures would differ from a control's.
        planned = plan_prepared(prepared, read_region(inputs.subject.tumor), asked, skips_far=False)
        write_plan(replace(planned, inputs=tuple(inputs.files)), folder)
    scan, check = prepared.for_plan()
    results = {result.name: result for result in planned.tracts} if planned else {}
    tracts = place_tracts(scan, [results[one.name].definition or one for one in asked] if planned else asked)
    summaries = []
    for n, stem in enumerate(file_stems([tract.name for tract in tracts])):
        if planned:
            found = method_fibers(results[tracts[n].name], settings)
        else:
            found = _tracked(scan, tracts[n], settings)
            if found.fibers:
                write_fibers(found.fibers, folder / f"{stem}.fibers.vtp")
        summary = summarize(scan, tracts[n], found.fibers, found.count, settings, crop)
        if visits := found.reproducibility_map or visit_mask(found.fibers):
            summary = replace(summary, visits=f"{stem}.visits.nii.gz")
            write_volume(visits, folder / str(summary.visits))
        warnings = found.warnings + summary.warnings
        summaries.append(replace(summary, distances=found.distances, warnings=warnings))
    correction = prepared.result("correction")
    of_scan = scan.notices + (check.warnings if check else ()) + (correction.warnings if correction else ())
    return planned.warnings if planned else of_scan, tuple(summaries)


def _has_own_include(tract: AnyTract) -> bool:
    return not isinstance(tract, Tract) and bool(tract.definition.include)


def _tracked(scan: FittedScan, tract: Tract, settings: Settings) -> MethodFibers:
    tracked = method_fibers(track_tract(scan, tract, settings), settings)
    warnings = tuple(one for one in tracked.warnings if one not in scan.notices)
    if not tracked.fibers:
        message = f"No fiber survived. {outcome_summary(tracked.outcomes)}"
        if tract.courses and not is_followed_whole(tract, settings):
            message += " That was its core. The method deterministic follows a named tract whole."
        warnings += (Notice("not-reconstructed", message),)
    return replace(tracked, warnings=warnings)

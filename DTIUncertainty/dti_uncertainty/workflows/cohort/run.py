"""Runs a cohort's subjects, and gathers their results."""

import hashlib
import os
import unicodedata
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.threads import Runner
from ...formats.atomic import file_stems, staged_file, sweep_staging
from ...formats.csv_table import inert
from ...formats.protocol import read_outline
from ...model.errors import InputError, Notice
from ...model.plans.cohort import Subject, SubjectResult
from ...model.progress import Progress, silent
from ...model.tracking.settings import Settings
from ..parallel.child import Failure
from ..parallel.tasks import process_count, run_tasks
from ..parallel.version import program_version
from .subject import Task, run_subject
from .summary import in_one_direction


def run_subjects(
    subjects: Sequence[Subject],
    folder: Path,
    methods: Sequence[str],
    settings: Mapping[str, Any],
    *,
    crop: bool = False,
    processes: int = 0,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> list[SubjectResult]:
    """In the subjects' order, each written into a folder of its own. Their paths are absolute."""
    methods = tuple(dict.fromkeys(methods))
    _check_names(subjects)
    runnable = [subject for subject in subjects if not subject.problem]
    _check_protocols(runnable, methods, settings)
    share = 1 if scheduler else Runner().thread_count // process_count(processes, len(runnable))
    chosen = {**settings, "threads": settings.get("threads") or max(1, share)}
    tasks = [
        Task(replace(one, group=""), folder / folder_name(one.id), methods, chosen, crop, program_version())
        for one in runnable
    ]
    scans = [subject.dwi for subject in runnable if os.path.exists(subject.dwi)]  # noqa: PTH110, never raises
    with _swept(folder), _probe(folder) as probe:
        outcomes = run_tasks(
            run_subject, tasks, "Running the subjects",
            processes=processes, scheduler=scheduler, shared=[probe, *scans[:1]], progress=progress,
        )  # fmt: skip
    found = dict(zip((subject.id for subject in runnable), outcomes, strict=True))
    spellings = {_group_key(group): group for group in sorted({subject.group for subject in subjects})}
    results = []
    for subject in subjects:
        result = found.get(subject.id, Failure(subject.problem))
        if isinstance(result, Failure):
            result = SubjectResult(subject.id, status="failed", message=result.message)
        group, name = spellings[_group_key(subject.group)], folder_name(subject.id)
        results.append(replace(result, group=group, folder=name, participant=subject.participant))
    return in_one_direction(results)


def folder_name(subject: str) -> str:
    """It depends on no other subject. An ID that is no safe name gets a digest, after a dot that none has.

    >>> folder_name("sub-01"), folder_name("../sub-01")[:7]
    ('sub-01', 'sub-01.')
    """
    stem = file_stems([subject])[0]
    return stem if stem == subject else f"{stem}.{hashlib.sha256(ascii(subject).encode()).hexdigest()[:12]}"


def repeated_scans(subjects: Sequence[Subject]) -> Iterator[Notice]:
    """A row that was copied and not changed would count one person twice."""
    first: dict[Path, str] = {}
    for subject in (subject for subject in subjects if not subject.problem):
        if (other := first.setdefault(subject.dwi, subject.id)) != subject.id:
            yield Notice("scan-repeated", f"{other} and {subject.id} have the same scan. Check the table.")


def _group_key(group: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", group).casefold().split()).rstrip(".")


def _check_names(subjects: Sequence[Subject]) -> None:
    if not subjects:
        raise InputError("The cohort has no subject. Give one or more.")
    seen: dict[str, str] = {}
    for subject in subjects:
        if not subject.id.strip():
            raise InputError(f"The subject with the scan {subject.dwi} has no ID. Give it one.")
        if (key := unicodedata.normalize("NFC", inert(subject.id)).upper().casefold()) in seen:
            raise InputError(
                f"The subjects '{seen[key]}' and '{subject.id}' have the same ID, letter case aside. Give "
                "each scan its own."
            )
        seen[key] = subject.id


def _check_protocols(
    subjects: Sequence[Subject], methods: Sequence[str], settings: Mapping[str, Any]
) -> None:
    """A fault that every subject would meet is told once, before any runs."""
    if without := [subject.id for subject in subjects if not subject.protocol]:
        raise InputError(f"The subject '{without[0]}' has no protocol. Give --protocol FILE.")
    common: dict[str, Any] = {}
    if len(paths := {subject.protocol for subject in subjects if subject.protocol}) == 1:
        outline = read_outline(paths.pop())
        common = outline.settings
        if not any("{" in text for text in outline.regions()):
            outline.read()
    for changes in [{"method": method} for method in methods] or [{}]:
        Settings.from_dict({**common, **settings, **changes})


@contextmanager
def _swept(folder: Path) -> Iterator[None]:
    """Afterwards, remove what killed subjects left, of this run or an earlier one."""
    try:
        yield
    finally:
        for method_folder in folder.glob("*/*/"):
            sweep_staging(method_folder)
        for probe in folder.glob(".shared-????????"):
            probe.unlink(missing_ok=True)


@contextmanager
def _probe(folder: Path) -> Iterator[Path]:
    """A new file, which only those see who share the folder. It also shows that this can be written."""
    path = folder / f".shared-{uuid.uuid4().hex[:8]}"
    with staged_file(path) as staging:
        staging.touch()
    try:
        yield path
    finally:
        path.unlink(missing_ok=True)

"""One protocol on many subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..formats.bids import read_bids
from ..formats.cohort_files import PROFILES, TABLE, write_tables
from ..formats.protocol import read_outline
from ..formats.result_folders import COHORT, claimed, staged_result
from ..formats.subject_table import located, read_subject_table
from ..model.errors import InputError, Notice
from ..model.plans.cohort import Cohort, Subject, SubjectResult, TractSummary, filled
from ..model.plans.study import StudySettings
from ..model.progress import Progress, silent
from ..model.tracking.settings import Settings
from ..workflows.cohort.run import repeated_scans, run_subjects

__all__ = ["Cohort", "Subject", "SubjectResult", "TractSummary", "cohort"]


def cohort(
    subjects: str | Path | Sequence[Subject],
    protocol: str | Path | None,
    out: str | Path,
    settings: Settings | Mapping[str, Any] | None = None,
    *,
    methods: Sequence[str] = (),
    tumor: str | Path | None = None,
    mask: str | Path | None = None,
    crop: bool = False,
    same_space: bool = False,
    processes: int = 0,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Cohort:
    """Run the subjects of a table or a BIDS folder, and write their results, the table and the report.

    ``protocol``, ``tumor`` and ``mask`` serve the subjects that name none, and may hold {subject}.
    ``settings`` override the protocol's: all of a mapping, or those of a ``Settings`` that are not defaults.
    A subject that fails has the status "failed". Results in ``out`` that are still valid are kept.
    """
    from ..workflows.group import write_group  # matplotlib is slow to import

    out = Path(out).absolute()
    if isinstance(settings, Settings):
        settings = {name: v for name, v in settings.to_dict().items() if v != getattr(Settings(), name)}
    settings = dict(settings or {})
    listed, warnings = _listed(subjects, out)
    listed = [_completed(subject, protocol, tumor, mask) for subject in listed]
    with claimed(out, COHORT):
        results = run_subjects(
            listed, out / "subjects", [methods] if isinstance(methods, str) else methods, settings,
            crop=crop, processes=StudySettings(processes=processes).processes, scheduler=scheduler,
            progress=progress,
        )  # fmt: skip
        progress("Writing the table and the report", 0, 0)
        if protocol and Path(protocol).is_file():
            settings = read_outline(Path(protocol)).settings | settings
        seed = int(settings.get("random_seed", Settings().random_seed))
        warnings += tuple(repeated_scans(listed))
        with staged_result(out, COHORT) as staging:
            write_tables(results, staging)
            group_warnings = write_group(
                results, out / "subjects", staging, same_space=same_space, random_seed=seed, warnings=warnings
            )
    warnings = tuple(dict.fromkeys(warnings + group_warnings))
    return Cohort(tuple(results), warnings)


def _listed(subjects: str | Path | Sequence[Subject], out: Path) -> tuple[list[Subject], tuple[Notice, ...]]:
    if not isinstance(subjects, str | Path):
        return list(subjects), ()
    path = Path(subjects)
    if any(path.exists() and (out / n).exists() and path.samefile(out / n) for n in (TABLE, PROFILES)):
        raise InputError(f"{path} is an input, and this run would replace it. Choose another --out.")
    return read_bids(path) if path.is_dir() else read_subject_table(path)


def _completed(
    subject: Subject, protocol: str | Path | None, tumor: str | Path | None, mask: str | Path | None
) -> Subject:
    """Return the subject with the cohort's inputs where it has none, and with absolute paths."""

    def text(own: str | Path | None, common: str | Path | None = None) -> str | None:
        chosen = own or (common and filled(str(common), subject.id, subject.participant))
        return located(str(chosen), Path.cwd()) if chosen else None

    def path(own: Path | None, common: str | Path | None = None) -> Path | None:
        return Path(absolute) if (absolute := text(own, common)) else None

    return replace(
        subject,
        dwi=Path(subject.dwi).absolute(),
        tumor=text(subject.tumor, tumor),
        mask=text(subject.mask, mask),
        protocol=path(subject.protocol, protocol),
        bval=path(subject.bval),
        bvec=path(subject.bvec),
    )

"""The commands that run many cases: a cohort of subjects, and the validation study on phantoms."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..model.plans.study import StudySettings
from . import options
from .console import BAD_INPUT, NOT_RECONSTRUCTED, progress_bars, say, warn
from .layout import Command


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty cohort subjects.csv --protocol tracts.json --out study \\
      --method deterministic --method bayesian
  dti-uncertainty cohort bids --protocol tracts.json --out study \\
      --scheduler tcp://HOST:8786""",
)
@click.argument("subjects", type=options.PATH)
@click.option("--protocol", type=options.PATH, metavar="FILE", help="Named tracts and settings.")
@options.folder_option
@options.methods_option
@options.optional_tumor_option
@options.mask_option
@click.option("--crop", is_flag=True, help="Take means and profiles only between each tract's regions.")
@click.option("--same-space", is_flag=True, help="The scans are in one space: also make a tract atlas.")
@options.setting_options("machine", of=StudySettings)
@options.scheduler_option
@options.settings_but("method")
def cohort(subjects: Path, protocol: Path | None, out: Path, **flags: Any) -> None:
    """Run one protocol on many subjects, and compare their groups.

    SUBJECTS is a BIDS folder, or a CSV with the columns subject and dwi, and optionally group, tumor,
    protocol, bval, bvec, mask and participant. Writes each subject's results, cohort.csv and the group
    report. A rerun redoes only what has changed.

    {subject} stands for each subject's ID: in --protocol, --tumor and --mask, and in the protocol's regions.
    Exit status 3 means that some subject failed or lacks a tract, and 2 that all failed.
    """
    from .. import api
    from ..formats.cohort_files import TABLE

    names = "methods", "tumor", "mask", "crop", "same_space", "processes", "scheduler"
    with progress_bars() as progress:
        result = api.cohort(
            subjects,
            protocol,
            out,
            options.given_settings(),
            progress=progress,
            **{n: flags[n] for n in names},
        )
    for one in result.subjects:
        warn(replace(notice, message=f"{one.id}: {notice.message}") for notice in one.warnings)
        for tract in one.tracts:
            where = f"{one.id}, {tract.tract}, {tract.method}"
            warn(replace(notice, message=f"{where}: {notice.message}") for notice in tract.warnings)
    warn(result.warnings)
    failed = [one for one in result.subjects if one.status != "ok"]
    for one in failed:
        say(f"Failed: {one.id}: {one.message}", err=True)
    kept = sum(one.reused for one in result.subjects)
    say(f"Subjects: {len(result.subjects) - kept - len(failed)} run, {kept} unchanged, {len(failed)} failed")
    say(f"Table: {out / TABLE}")
    say(f"Report: {out / 'group-report.html'}")
    if len(failed) == len(result.subjects):
        sys.exit(BAD_INPUT)
    if failed or any(tract.status != "ok" for one in result.subjects for tract in one.tracts):
        sys.exit(NOT_RECONSTRUCTED)


@click.command(cls=Command, epilog="\b\nExample:\n  dti-uncertainty validate --cases 14 --out study")
@options.folder_option
@options.setting_options(of=StudySettings)
@options.scheduler_option
def validate(out: Path, scheduler: str | None, **_: Any) -> None:
    """Measure how often the lower bound holds, on random phantoms.

    Writes cases.json, summary.md and calibration.png. Each case takes a few seconds of one core.
    """
    from ..formats.result_folders import STUDY, staged_result
    from ..workflows.validation.files import write_study
    from ..workflows.validation.study import run_study

    settings = StudySettings(**options.given_settings(StudySettings))
    with staged_result(out, STUDY) as staging, progress_bars() as progress:
        write_study(run_study(settings, progress, scheduler), settings, staging)
    click.echo((out / "summary.md").read_text(encoding="utf-8"))

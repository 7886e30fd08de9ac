"""The command that repeats the validation study."""

from pathlib import Path
from typing import Any

import click

from ..model.plans.study import StudySettings
from . import options
from .console import progress_bars
from .layout import Command


@click.command(cls=Command, epilog="\b\nExample:\n  dti-uncertainty validate --cases 14 --out study")
@options.folder_option
@options.setting_options(of=StudySettings)
@options.scheduler_option
def validate(out: Path, scheduler: str | None, **given: Any) -> None:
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

"""The command that corrects a scan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..model.plans.correction_wording import correction_sentences
from ..model.tracking.settings import Settings
from . import options
from .console import progress_bars, say, warn
from .layout import Command
from .series import chosen_series


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty correct dwi.nii.gz --out corrected
  dti-uncertainty correct ap.nii.gz --reverse pa.nii.gz --out corrected""",
)
@options.file_options
@options.reverse_option
@options.under(
    "Scan",
    "--anatomy",
    type=options.PATH,
    metavar="IMAGE",
    callback=chosen_series(diffusion=False),
    help="A T1 or FLAIR, from which the distortion is found if there is no reversed scan.",
)
@options.under(
    "Scan", "--tumor", metavar="REGION", help="A tumor in the anatomy, which that warp leaves out."
)
@options.folder_option
@options.setting_options("correction", "machine")
def correct(anatomy: Path | None, tumor: str | None, out: Path, **flags: Any) -> None:
    """Correct motion, eddy currents and distortion.

    Needs --out. Writes dwi.nii.gz, dwi.bval, dwi.bvec, dwi.nrrd and correction.json. The scan stays on its
    grid, with the head where the first baseline has it.
    """
    from .. import api

    if tumor and not anatomy:
        raise click.UsageError("--tumor needs --anatomy.")
    settings = replace(Settings(correct="anatomy" if anatomy else "auto"), **options.given_settings())
    with progress_bars() as progress:
        progress("Reading the scan", 0, 0)
        scan, reverse = options.read_scan(flags), options.reversed_path(flags)
        result = api.correct(scan, settings, reverse=reverse, anatomy=anatomy, tumor=tumor, progress=progress)
        progress("Writing the scan", 0, 0)
        api.save_corrected(result, out)
    say(" ".join(correction_sentences(result.correction)))
    warn(result.dwi.notices + result.correction.warnings)

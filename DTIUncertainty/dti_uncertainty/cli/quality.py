"""The command that checks a scan."""

import json
from typing import Any

import click

from .. import __version__
from ..model.tracking.settings import Settings
from . import options
from .console import progress_bars, say, warn
from .layout import Command


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty check dwi-dicom
  dti-uncertainty check dwi.nii.gz --repair-gradients x,-y,z --json""",
)
@options.scan_options
@options.correct_option
@click.option("--json", "as_json", is_flag=True, help="Print the figures and warnings as JSON.")
@options.setting_options("fit", "machine")
def check(as_json: bool, **flags: Any) -> None:
    """Check a scan's gradient table, gains, noise, dropout and motion.

    Nothing is changed, and warnings leave the exit status at 0.
    """
    from .. import api

    settings = Settings(**options.given_settings())
    with progress_bars() as progress:
        progress("Reading the scan", 0, 0)
        result = api.check(options.read_scan(flags), settings, mask=flags["mask"], progress=progress)
    if as_json:
        click.echo(json.dumps({"version": __version__} | result.to_dict(), indent=2, allow_nan=False))
        return
    rows = [("Scan", result.name), *result.rows()]
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        say(f"{label:{width}}  {text}")
    warn(result.warnings)

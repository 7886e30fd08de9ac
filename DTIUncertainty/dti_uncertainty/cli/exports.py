"""The command that exports a plan."""

from pathlib import Path

import click

from ..model.errors import InputError
from ..model.plans.export import KIND_FAILED, KINDS, NAVIGATION
from ..model.plans.wording import counted
from . import options
from .console import progress_bars, say, warn
from .layout import Command

_KINDS = "\n".join(f"  {kind.key:<14}{kind.help}" for kind in KINDS)


@click.command(
    cls=Command,
    epilog=f"""\b
Kinds:
{_KINDS}

\b
Examples:
  dti-uncertainty export plan --for navigation --out theatre --reference t1-dicom
  dti-uncertainty export plan --for navigation --out theatre --structure tumor --structure arcuate-left
  dti-uncertainty export plan --out models --as stl --as tck""",
)
@click.argument("plan_folder", type=options.PATH)
@options.folder_option
@click.option(
    "--for",
    "purpose",
    type=click.Choice([NAVIGATION]),
    metavar="PURPOSE",
    help="navigation writes only the tumor, one object for each near tract, the clear part and the "
    "trajectories, by default as DICOM. [default: all structures]",
)
@click.option(
    "--structure",
    "structures",
    metavar="NAME",
    multiple=True,
    help="Write only this: tumor, clear, tracts, trajectories, a tract's id or name, a trajectory's name, "
    "or a clearance such as clear-8. May be repeated.",
)
@click.option(
    "--reference",
    metavar="DICOM",
    help="The anatomical series: a folder, FOLDER:NUMBER, or one of its files. "
    "[default: the plan's anatomy, if that is DICOM]",
)
@click.option(
    "--as",
    "kinds",
    type=click.Choice([kind.key for kind in KINDS]),
    metavar="KIND",
    multiple=True,
    help="What to write. May be repeated. [default: every kind that is possible]",
)
def export(
    plan_folder: Path,
    out: Path,
    purpose: str | None,
    structures: tuple[str, ...],
    reference: str | None,
    kinds: tuple[str, ...],
) -> None:
    """Export a plan for navigation systems and other programs.

    PLAN_FOLDER is the --out of plan. A plan whose inputs have changed is refused. The DICOM kinds keep the
    patient, study and frame of reference of the anatomical series.
    """
    from .. import api

    with progress_bars() as progress:
        files, notices = api.export(
            plan_folder,
            out,
            kinds,
            reference,
            purpose=purpose or "",
            structures=structures,
            progress=progress,
        )
    warn(notices)
    say(f"Wrote {counted(len(files) - 1, 'file')}, for research use, listed in {files[-1]}")
    if any(notice.code == KIND_FAILED for notice in notices):
        raise InputError("The export is incomplete: the warnings above name each kind that is missing.")
    if not kinds and not any(path.suffix == ".dcm" for path in files):
        say("For DICOM files too, give the anatomical series with --reference.")

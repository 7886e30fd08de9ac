"""The command that compares scans, methods and resolutions."""

import sys
from pathlib import Path
from typing import Any

import click

from ..model.errors import InputError
from ..model.plans.variants import VariantComparison
from . import options
from .console import NOT_RECONSTRUCTED, progress_bars, say, warn
from .layout import Command
from .series import chosen_series


def _series(context: click.Context, parameter: click.Parameter, paths: tuple[Path, ...]) -> list[Path | None]:
    return [chosen_series(diffusion=True)(context, parameter, path) for path in paths]


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty compare before.nii.gz after.nii.gz --protocol tracts.json \\
      --out visits
  dti-uncertainty compare dwi.nii.gz --seed 12,-9,-6,6 --tumor tumor.nii.gz \\
      --method wild-bootstrap --method csd --out methods
  dti-uncertainty compare dwi.nii.gz --protocol tracts.json --method tend \\
      --voxel-size 2.5 --voxel-size 3 --out resolutions""",
)
@click.argument("scans", metavar="DWI...", nargs=-1, required=True, type=options.PATH, callback=_series)
@click.option("--label", metavar="TEXT", multiple=True, help="Once per scan: its name. [default: the file's]")
@options.methods_option
@click.option(
    "--voxel-size",
    "voxel_sizes",
    type=float,
    metavar="MM",
    multiple=True,
    help="Also simulate this coarser resolution from the finest scan. May be repeated.",
)
@click.option("--no-register", is_flag=True, help="The scans are in one space already.")
@options.mask_option
@click.option(
    "--tumor",
    metavar="REGION",
    multiple=True,
    help="Adds the distance to this tumor. For follow-up give it once per scan, each drawn on its own scan.",
)
@options.tract_options
@options.folder_option
@options.settings_but("method", "clearance", "second_clearance")
def compare(
    scans: list[Path],
    label: tuple[str, ...],
    no_register: bool,
    tumor: tuple[str, ...],
    out: Path,
    **flags: Any,
) -> None:
    """Run one protocol across scans, methods or resolutions.

    Each DWI is a scan of the same subject. Regions and tumor lie in the first, to which the others are
    registered. Writes comparison.html, tables, and for each tract an agreement map and the pooled fibers.
    """
    from .. import api
    from ..formats.result_folders import COMPARISON, check_free
    from ..formats.result_json import files_of_result
    from ..formats.variant_files import INDEX_FILE
    from ..workflows.compare_files import REPORT_FILE

    if label and not len(scans) == len(label) == len(set(label)):
        raise InputError(f"Give each of the {len(scans)} scans a --label of its own, or give none.")
    regions = *tumor, flags["mask"], *flags["seed"], *flags["include"], *flags["exclude"]
    options.check_files([out / name for name in files_of_result(out / INDEX_FILE)], *scans, *regions)
    with progress_bars() as progress:
        progress("Reading the inputs", 0, 0)
        tracts, settings = options.read_tracts(flags)
        check_free(out, COMPARISON, [tract.name for tract in tracts])
        result = api.compare(
            dict(zip(label, scans, strict=True)) if label else scans, tracts, settings,
            methods=flags["methods"], voxel_sizes=flags["voxel_sizes"], tumor=tumor or None,
            mask=flags["mask"], register=not no_register, progress=progress,
        )  # fmt: skip
        progress("Writing the report", 0, 0)
        api.save_comparison(result, out)
    _print(result)
    say(f"Report: {out / REPORT_FILE}")
    if not result.complete:
        sys.exit(NOT_RECONSTRUCTED)


def _print(result: VariantComparison) -> None:
    warn(result.warnings)
    for line in result.tumor_lines():
        say(line)
    for tract in result.tracts:
        say(f"{tract.name}: {' '.join(tract.summary())}")
        rows = [result.columns, *result.rows(tract)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            say("  " + "  ".join(cell.ljust(n) for cell, n in zip(row, widths, strict=True)).rstrip())
        warn(result.notices(tract))

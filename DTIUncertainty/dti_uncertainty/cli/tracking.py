"""The commands that make maps and fibers."""

import sys
from pathlib import Path
from typing import Any

import click

from ..formats.atomic import file_stems
from ..model.settings import TRACKING_METHODS, Settings
from ..model.wording import counted, outcome_summary
from . import options
from .console import NOT_RECONSTRUCTED, progress_bars, say, warn


@click.command(epilog="\b\nExample:\n  dti-uncertainty fit dwi.nii.gz --out maps")
@options.scan_options
@options.folder_option
@options.setting_options("fit", "machine")
def fit(out: Path, **given: Any) -> None:
    """Fit tensors, and write their maps.

    Writes fa, md, ad and rd (mm²/s), Westin's cl, cp and cs, v1 (unit RAS vectors), colour_fa, baseline and
    mask as .nii.gz, and tensor.nrrd.
    """
    from .. import api

    with progress_bars() as progress:
        settings = Settings(**options.given_settings())
        maps = api.fit(options.read_scan(given), settings, mask=given["mask"], progress=progress)
        progress("Writing the maps", 0, 0)
        api.save_maps(maps, out)
    warn(maps.warnings)
    say(f"Wrote {len(maps.volumes)} maps to {out}")


@click.command(
    epilog=options.REGION_HELP
    + """

\b
Examples:
  dti-uncertainty track dwi.nii.gz --seed 12,-9,-6,6 \\
      --include 22,-22,54,18 --out cst.vtp
  dti-uncertainty track dwi.nii.gz --seed seed.nii.gz \\
      --method wild-bootstrap --out cst.tck --map cst.nii.gz"""
)
@options.scan_options
@options.tract_options
@click.option("--method", type=click.Choice(TRACKING_METHODS), default="deterministic", show_default=True)
@click.option("--out", type=options.PATH, metavar="FILE", required=True, help=".vtp, .vtk, .tck or .trk.")
@click.option(
    "--map", "map_path", type=options.PATH, metavar="FILE", help="The bootstrap's reproducibility map."
)
@options.setting_options("fit", "tracking", "bootstrap", "machine")
def track(method: str, out: Path, map_path: Path | None, **given: Any) -> None:
    """Track fibers.

    The bootstrap writes a fair sample of its fibers (--kept-fibers). With several tracts in a protocol, each
    file's name starts with its tract's. A tract with no fiber writes no file.
    """
    from .. import api
    from ..formats.fibers import check_fiber_path
    from ..formats.volumes import check_volume_path

    check_fiber_path(out)
    if map_path:
        check_volume_path(map_path)
        if method == "deterministic":
            raise click.UsageError("--map needs realizations. Add --method wild-bootstrap.")
    with progress_bars() as progress:
        tracts, settings = options.read_tracts(given)
        scan = options.read_scan(given)
        results = api.track(scan, tracts, settings, method=method, mask=given["mask"], progress=progress)
    warn(results[0].warnings)
    for result, stem in zip(results, file_stems([result.name for result in results]), strict=True):
        say(f"{result.name}: {outcome_summary(result.outcomes)}")
        prefix = f"{stem}." if len(results) > 1 else ""
        path = out.with_name(prefix + out.name)
        if not result.fibers:
            earlier = f" {path} still holds an earlier run's fibers." if path.exists() else ""
            say(f"{result.name} was not reconstructed, and no file was written for it.{earlier}", err=True)
            continue
        api.write_fibers(result.fibers, path, result.grid)
        part = ", a random sample," if len(result.fibers) < result.outcomes["accepted"] else ""
        say(f"Wrote {counted(len(result.fibers), 'fiber')}{part} to {path}")
        if map_path and result.reproducibility_map:
            api.write_volume(result.reproducibility_map, map_path.with_name(prefix + map_path.name))
    if not all(result.fibers for result in results):
        sys.exit(NOT_RECONSTRUCTED)

"""The commands that make maps and fibers."""

import sys
from pathlib import Path
from typing import Any

import click

from ..formats.atomic import file_stems
from ..model.plans.whole import PART_STATES
from ..model.plans.wording import counted, method_summary, outcome_summary
from ..model.styles.maps import RESAMPLING
from ..model.tracking.settings import DETERMINISTIC_METHODS, TRACKING_METHODS, Settings
from . import options
from .console import NOT_RECONSTRUCTED, progress_bars, say, warn
from .layout import Command


@click.command(cls=Command, epilog="\b\nExample:\n  dti-uncertainty fit dwi.nii.gz --out maps")
@options.scan_options
@options.correct_option
@options.folder_option
@click.option("--uncertainty", is_flag=True, help="Also write cone (95%, in degrees) and fa_sd.")
@options.resampling_option("How --uncertainty resamples the scan.")
@options.setting_option("realizations", text="Number of resampled scans.")
@options.setting_option("random_seed")
@options.setting_options("fit", *RESAMPLING, "machine")
def fit(out: Path, uncertainty: bool, **given: Any) -> None:
    """Fit tensors, and write their maps.

    Writes tensor.nrrd, and as .nii.gz: md, ad and rd (mm²/s); the anisotropies fa, ra, principal, planar and
    Westin's cl and cp, each also by direction as colour_NAME; cs; shape (a colour); v1 (unit RAS vectors);
    isotropic, baseline and mask.
    """
    from .. import api

    with progress_bars() as progress:
        settings = Settings(**options.given_settings())
        maps = api.fit(
            options.read_scan(given), settings, uncertainty=uncertainty, mask=given["mask"], progress=progress
        )
        progress("Writing the maps", 0, 0)
        api.save_maps(maps, out)
    warn(maps.warnings)
    say(f"Wrote {len(maps.volumes)} maps to {out}")


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty track dwi.nii.gz --tract ifof-right --out ifof.tck
  dti-uncertainty track dwi.nii.gz --seed 12,-9,-6,6 \\
      --include 22,-22,54,18 --out cst.vtp
  dti-uncertainty track dwi.nii.gz --seed seed.nii.gz \\
      --method wild-bootstrap --out cst.tck --map cst.nii.gz""",
)
@options.scan_options
@options.correct_option
@options.tract_options
@options.choice("--method", among=TRACKING_METHODS, text="How fibers are tracked.", default="deterministic")
@click.option(
    "--out", type=options.PATH, metavar="FILE", required=True, help="Fibers: .vtp, .vtk, .tck, .trk or .trx."
)
@click.option(
    "--map",
    "map_path",
    type=options.PATH,
    metavar="FILE",
    help="Also write a probabilistic method's map: .nii, .nii.gz or .nrrd.",
)
@options.setting_options("fit", "tracking", "rules", "seeding", "bootstrap", *TRACKING_METHODS, "machine")
def track(out: Path, map_path: Path | None, **given: Any) -> None:
    """Track fibers, by any method.

    A named tract is followed whole, through crossings; with another method than the default, only its core.
    DWI may be a NRRD tensor volume where the method allows. A probabilistic method writes a fair sample of
    its fibers (--kept-fibers). With several tracts, each file's name starts with its tract's. A
    tract with no fiber writes no file.
    """
    from .. import api
    from ..formats.fibers import check_fiber_path
    from ..formats.volumes import check_volume_path

    check_fiber_path(out)
    if map_path:
        check_volume_path(map_path)
    regions = given["mask"], *given["seed"], *given["include"], *given["exclude"]
    options.check_files(filter(None, (out, map_path)), given["dwi"], *regions)
    with progress_bars() as progress:
        tracts, settings = options.read_tracts(given, method="deterministic")
        if map_path and settings.method in DETERMINISTIC_METHODS:
            raise click.UsageError("--map needs realizations. Add --method wild-bootstrap.")
        scan = options.read_source(given)
        results = api.track(
            scan, tracts, settings, method=settings.method, mask=given["mask"], progress=progress
        )
    warn(tuple(dict.fromkeys(notice for result in results for notice in result.warnings)))
    if not all(result.parts for result in results):
        say(method_summary(settings), err=True)
    for result, stem in zip(results, file_stems([result.name for result in results]), strict=True):
        states = ", ".join(f"{part.name} {PART_STATES[part.status]}" for part in result.parts)
        say(f"{result.name}: {f'{states}.' if states else outcome_summary(result.outcomes)}")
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
            path = map_path.with_name(prefix + map_path.name)
            api.write_volume(result.reproducibility_map, path)
            say(f"Wrote the map to {path}")
    if not all(result.fibers for result in results):
        sys.exit(NOT_RECONSTRUCTED)


@click.command(
    cls=Command,
    epilog="""\b
Example:
  dti-uncertainty fill dwi.nii.gz --point 12,-9,-6 --normal 0,0,1 \\
      --min-fa 0.3 --out seed.nii.gz""",
)
@options.scan_options
@options.correct_option
@click.option("--point", metavar="X,Y,Z", required=True, help="Where to start, in RAS millimetres.")
@click.option("--normal", metavar="X,Y,Z", help="Stay in the plane across this direction. 0,0,1 is axial.")
@click.option(
    "--out", type=options.PATH, metavar="FILE", required=True, help="The mask: .nii, .nii.gz or .nrrd."
)
@options.setting_option(
    "min_fa", "max_angle", "min_linear", "min_principal", "min_eigenvalue", "max_eigenvalue"
)
@options.setting_options("fit", "machine")
def fill(point: str, normal: str | None, out: Path, **given: Any) -> None:
    """Grow a region from a point, within the stopping rules."""
    from .. import api
    from ..formats.volumes import check_volume_path

    check_volume_path(out)
    options.check_files([out], given["dwi"], given["mask"])
    start, across = (
        options.vector("--point", point),
        None if normal is None else options.vector("--normal", normal),
    )
    with progress_bars() as progress:
        settings, source = Settings(**options.given_settings()), options.read_source(given)
        region = api.flood_fill(source, start, settings, normal=across, mask=given["mask"], progress=progress)
    api.write_volume(region.volume.cropped(padding=1), out)
    say(f"Wrote a region of {counted(int(region.volume.data.sum()), 'voxel')} to {out}")

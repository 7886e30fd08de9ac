"""The command that measures along bundles."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from ..formats.atomic import file_stems
from ..model.analysis.profile import TENSOR_MEASURES, Profile, ProfileSettings
from ..model.plans.wording import counted
from ..model.tracking.settings import Settings
from . import options
from .console import progress_bars, say, warn
from .layout import Command


@click.command(
    cls=Command,
    epilog="""\b
Example:
  dti-uncertainty profile dwi.nii.gz --fibers left.vtp --fibers right.vtp \\
      --out profiles""",
)
@options.scan_options
@options.correct_option
@click.option(
    "--fibers",
    type=options.PATH,
    metavar="FILE",
    required=True,
    multiple=True,
    help=f"{options.FIBER_FILE} Repeat it to overlay left and right.",
)
@click.option(
    "--scalar", type=options.PATH, metavar="FILE", multiple=True, help="A further image. May be repeated."
)
@click.option(
    "--between",
    nargs=2,
    metavar="REGION REGION",
    multiple=True,
    help="Use only the part between two regions. Give it once, or once for each --fibers.",
)
@options.space_option
@options.folder_option
@options.setting_options(of=ProfileSettings)
@options.setting_options("fit", "machine")
@options.setting_option("realizations", text="Number of resampled scans behind the band.")
@options.setting_option("random_seed")
def profile(
    fibers: tuple[Path, ...],
    scalar: tuple[Path, ...],
    between: tuple[tuple[str, str], ...],
    out: Path,
    **flags: Any,
) -> None:
    """Measure FA and diffusivities along bundles.

    Writes profile.csv, with a row per reference plane and diffusivities in mm²/s, and profile.png.
    """
    from .. import api

    if len(between) not in (0, 1, len(fibers)):
        raise click.UsageError("Give --between once, or once for each --fibers.")
    crops = between if len(between) > 1 else [between[0] if between else None] * len(fibers)
    profile_settings = ProfileSettings(**options.given_settings(ProfileSettings))
    settings = Settings(**options.given_settings())
    with progress_bars() as progress:
        scan = options.read_scan(flags)
        volumes = dict(zip(_image_names(scalar), map(api.read_volume, scalar), strict=True))
        shared = {"volumes": volumes, "space": flags["space"], "mask": flags["mask"], "progress": progress}
        results = [
            api.profile(scan, path, profile_settings, settings, name=name, between=crop, **shared)
            for path, name, crop in zip(fibers, _bundle_names(fibers), crops, strict=True)
        ]
        results = api.save_profiles(results, out)
    for result in results:
        say(_summary(result))
        warn(result.warnings)
    say(f"Wrote profile.csv and profile.png to {out}")


def _bundle_names(paths: Sequence[Path]) -> list[str]:
    """Return the files' names, or their whole paths where names alone do not tell them apart."""
    for names in ([path.stem for path in paths], [str(path) for path in paths]):
        if len(set(names)) == len(names):
            return names
    raise click.UsageError("One file is given twice as --fibers. Give it once.")


def _image_names(paths: Sequence[Path]) -> list[str]:
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    return file_stems([f"{stem}_image" if stem.lower() in TENSOR_MEASURES else stem for stem in stems])


def _summary(result: Profile) -> str:
    fa = result.measures["fa"].mean
    return (
        f"{result.name} ({result.side}): {np.ptp(result.positions_mm):.0f} mm from {result.ends[0]} to "
        f"{result.ends[1]}, up to {counted(int(result.fiber_counts.max()), 'fiber')}, "
        f"mean FA {np.nanmin(fa):.2f} to {np.nanmax(fa):.2f}."
    )

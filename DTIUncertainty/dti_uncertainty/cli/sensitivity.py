"""The command that shows every pair of stopping thresholds at once."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ..model.analysis.sensitivity import FEATURES, Sensitivity, SensitivitySettings
from ..model.analysis.sensitivity_wording import ANISOTROPY_NAMES, distance_lines, present_thresholds
from ..model.methods import METHODS
from ..model.plans.wording import counted
from ..model.tracking.settings import DETERMINISTIC_METHODS, Settings
from . import options
from .console import NOT_RECONSTRUCTED, progress_bars, say, warn
from .layout import Command

_BRIDGING = ("bridge_length", "crossing_linear", "crossing_eigenvalue")
_RULES = [e.name for e in Settings.declarations("rules") if e.name not in ("base_method", *_BRIDGING)]


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty sensitivity dwi.nii.gz --seed 12,-9,-6,6 \\
      --include 22,-22,54,18 --tumor tumor.nii.gz --out thresholds
  dti-uncertainty sensitivity dwi.nrrd --protocol tracts.json \\
      --anisotropy linear --grid-size 32 --out thresholds""",
)
@options.scan_options
@options.correct_option
@options.tract_options
@options.optional_tumor_option
@options.folder_option
@options.setting_options(of=SensitivitySettings)
@options.choice(
    "--method",
    among=[method for method in DETERMINISTIC_METHODS if not METHODS[method].steps_by_voxel],
    text="How fibers are tracked.",
    default="deterministic",
)
@options.setting_options("fit", "tracking", "seeding", "machine")
@options.setting_option(*_RULES)
@options.setting_option("random_seed", heading="Tracking")
def sensitivity(tumor: str | None, out: Path, **flags: Any) -> None:
    """Show how tracts depend on the FA and angle thresholds.

    Tracks once, and measures each tract at every pair of thresholds on a grid. --min-fa and --max-angle are
    marked as the present choice. Writes features.csv, sensitivity.json and a figure per tract.
    """
    from .. import api

    plane = SensitivitySettings(**options.given_settings(SensitivitySettings))
    with progress_bars() as progress:
        progress("Reading the inputs", 0, 0)
        tracts, settings = options.read_tracts(flags, method="deterministic")
        region = None if tumor is None else api.read_region(tumor)
        source = options.read_source(flags)
        results = api.sensitivity(
            source, tracts, settings, plane, tumor=region, mask=flags["mask"], progress=progress
        )
        progress("Writing the results", 0, 0)
        paths = api.save_sensitivity(results, out)
    warn(dict.fromkeys(notice for result in results for notice in result.warnings))
    for result in results:
        for line in _summary(result):
            say(line)
    say(f"Wrote {', '.join(path.name for path in paths)} to {out}")
    if not all(result.maps.values["fiber_count"].any() for result in results):
        sys.exit(NOT_RECONSTRUCTED)


def _summary(result: Sensitivity) -> Iterator[str]:
    from .. import api
    from ..measure.stability import stable_regions

    maps, name = result.maps, ANISOTROPY_NAMES[result.maps.anisotropy]
    has_fibers = maps.values["fiber_count"] > 0
    if not has_fibers.any():
        yield f"{result.name}: not reconstructed at any of the {has_fibers.size:,} pairs of thresholds."
        return
    anisotropy, angle = present_thresholds(maps, result.settings)
    present = counted(len(api.fibers_at(result, anisotropy, angle)), "fiber")
    yield (
        f"{result.name}: {present} at a {name} of {anisotropy:g} and {angle:g} degrees per mm. "
        f"{has_fibers.sum():,} of {has_fibers.size:,} pairs of thresholds give fibers."
    )
    key = "distance_mm" if "distance_mm" in maps.values else "mean_length_mm"
    if key == "distance_mm":
        yield from (f"  {line}" for line in distance_lines(maps, result.settings))
    if regions := stable_regions(maps, key):
        (low, high), (sharp, wide) = regions[0].anisotropies, regions[0].angles
        least, most = regions[0].values
        yield (
            f"  {FEATURES[key].label}: stable at {least:.1f} to {most:.1f} mm for a {name} of {low:g} to "
            f"{high:g} and {sharp:g} to {wide:g} degrees per mm."
        )
    else:
        yield f"  {FEATURES[key].label}: no stable region."

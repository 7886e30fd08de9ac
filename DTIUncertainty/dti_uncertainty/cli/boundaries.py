"""The command that finds a bundle's boundary."""

from pathlib import Path
from typing import Any

import click

from ..model.analysis.boundary import BOUNDARY_METHODS, Boundary, BoundaryComparison, BoundarySettings
from ..model.tracking.settings import Settings
from . import options
from .console import progress_bars, say, warn
from .layout import Command


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty boundary dwi.nii.gz --fibers cst.tck --out cst.vtp \\
      --inner inner.vtp --outer outer.vtp
  dti-uncertainty boundary dwi.nii.gz --fibers cst.tck --method safety-hull \\
      --out hull.nii.gz --compare cst.vtp""",
)
@options.scan_options
@options.correct_option
@click.option("--fibers", type=options.PATH, metavar="FILE", required=True, help=options.FIBER_FILE)
@options.space_option
@options.choice(
    "--method", "kind", among=BOUNDARY_METHODS, text="How the border is found.", default="min-cut"
)
@click.option("--out", type=options.PATH, metavar="FILE", required=True, help="The boundary to write.")
@click.option("--inner", type=options.PATH, metavar="FILE", help="The min-cut's 5th percentile under noise.")
@click.option("--outer", type=options.PATH, metavar="FILE", help="Its 95th percentile.")
@click.option("--compare", metavar="FILE", help="A closed surface, mask or segment to compare with.")
@options.setting_options(of=BoundarySettings)
@options.setting_option("random_seed", heading="With --inner or --outer")
@options.setting_options("fit", "machine")
def boundary(fibers: Path, kind: str, space: str | None, compare: str | None, **flags: Any) -> None:
    """Find the border of a bundle.

    Files named .nii, .nii.gz or .nrrd get a mask, and .vtp or .vtk a closed surface. The distance command
    takes either as its tract.
    """
    from .. import api
    from ..api.boundaries import check_boundary_path

    paths = {name: flags[name] for name in ("out", "inner", "outer") if flags[name]}
    for path in paths.values():
        check_boundary_path(path)
    options.check_files(paths.values(), flags["dwi"], flags["mask"], fibers, compare)
    own, settings = _typed_settings(kind, spread=len(paths) > 1), Settings(**options.given_settings())
    with progress_bars() as progress:
        progress("Reading the inputs", 0, 0)
        other, scan = api.read_boundary(compare, space) if compare else None, options.read_scan(flags)
        border = api.boundary(
            scan,
            fibers,
            kind,
            own,
            settings,
            spread=len(paths) > 1,
            mask=flags["mask"],
            space=space,
            progress=progress,
        )
    warn(border.warnings)
    _write(border, paths)
    if other:
        say(f"Compared with {compare}: {_in_words(api.compare_boundaries(border, other))}")


def _typed_settings(method: str, spread: bool) -> BoundarySettings:
    """Return the boundary settings that were typed, and refuse one that the method would ignore."""
    typed = options.given_settings(BoundarySettings)
    for entry in BoundarySettings.declarations():
        if entry.name in typed and entry.group != method and not (spread and entry.group == "spread"):
            needs = "--inner or --outer" if entry.group == "spread" else f"--method {entry.group}"
            raise click.UsageError(f"{entry.flag} needs {needs}.")
    return BoundarySettings(**typed)


def _write(border: Boundary, paths: dict[str, Path]) -> None:
    from .. import api

    parts = ("out", border.method, border), ("inner", "inner", border.inner), ("outer", "outer", border.outer)
    for name, title, part in parts:
        if part and name in paths:
            api.write_boundary(part, paths[name])
            say(f"Wrote the {title} boundary, {part.volume_mm3:,.0f} mm³, to {paths[name]}")


def _in_words(result: BoundaryComparison) -> str:
    return (
        f"{result.first_volume_mm3:,.0f} against {result.second_volume_mm3:,.0f} mm³, "
        f"Dice {result.dice:.2f}; surface distance: mean {result.mean_distance_mm:.2f} mm, 95th percentile "
        f"{result.p95_distance_mm:.2f} mm, largest {result.largest_distance_mm:.2f} mm."
    )

"""The command that draws glyphs."""

from pathlib import Path
from typing import Any

import click

from ..model.plans.wording import counted
from ..model.styles.glyphs import GlyphSettings, Plane
from ..model.styles.maps import RESAMPLING
from ..model.tracking.settings import Settings
from . import options
from .console import progress_bars, say, warn
from .layout import Command


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty glyphs dwi.nii.gz --region 22,-15,30,10 --out tensors.vtp
  dti-uncertainty glyphs dwi.nii.gz --kind csd --point 0,-15,0 \\
      --normal 0,1,0 --out coronal.vtp""",
)
@options.scan_options
@options.correct_option
@click.option("--region", metavar="REGION", help="Draw only in this region.")
@click.option("--point", metavar="X,Y,Z", help="Draw only on the plane through this point, in RAS mm.")
@click.option("--normal", metavar="X,Y,Z", help="The direction across that plane. [default: 0,0,1, axial]")
@click.option(
    "--out", type=options.PATH, metavar="FILE", required=True, help="The mesh to write: .vtp or .vtk."
)
@options.setting_options(of=GlyphSettings)
@options.resampling_option("How the scan is resampled for cones.")
@options.setting_option("realizations", text="Number of resampled scans.")
@options.setting_option("random_seed")
@options.setting_options("fit", *RESAMPLING, "machine")
def glyphs(region: str | None, point: str | None, normal: str | None, out: Path, **flags: Any) -> None:
    """Draw tensors, uncertainty cones or ODFs as a coloured mesh.

    DWI may be a NRRD tensor volume for ellipsoids and superquadrics.
    """
    from .. import api
    from ..api.glyph_meshes import check_glyph_path

    if point is None and (normal is not None or region is None):
        raise click.UsageError("Say where the glyphs go: --region, --point with its --normal, or both.")
    check_glyph_path(out)
    options.check_files([out], flags["dwi"], flags["mask"], region)
    across = options.vector("--normal", normal or "0,0,1")
    plane = None if point is None else Plane(options.vector("--point", point), across)
    style = GlyphSettings(**options.given_settings(GlyphSettings))
    settings = Settings(**options.given_settings())
    with progress_bars() as progress:
        source = options.read_source(flags)
        meshes = api.glyphs(
            source, style, settings, region=region, plane=plane, mask=flags["mask"], progress=progress
        )
        progress("Writing the glyphs", 0, 0)
        api.write_glyphs(meshes, out)
    warn(meshes.warnings)
    say(f"Wrote {counted(len(meshes), 'glyph')} to {out}")

"""The commands that end in a report."""

from pathlib import Path
from typing import Any

import click

from ..model.tracking.settings import Settings
from . import options
from .console import finish_plan, progress_bars
from .layout import Command
from .series import chosen_series

_label_option = click.option(
    "--label", metavar="TEXT", default="", help="Your own name for the case, which heads the report."
)


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty plan dwi.nii.gz --tumor tumor.seg.nrrd --out plan
  dti-uncertainty plan dwi.nii.gz --tumor "case.seg.nrrd:Tumor" \\
      --seed 12,-9,-6,6 --include 22,-22,54,18 --out plan
  dti-uncertainty plan dwi.nrrd --tumor tumor.nii.gz \\
      --protocol tracts.json --out plan""",
)
@options.scan_options
@options.reverse_option
@click.option(
    "--tumor",
    metavar="REGION",
    required=True,
    multiple=True,
    help="The tumor. Repeat it for compartments: their union is the tumor, and each gets its own figures.",
)
@options.tract_options
@options.under(
    "Distance",
    "--trajectory",
    metavar="LINE",
    multiple=True,
    help="A needle or corridor from entry to target, in the tumor's space: x,y,z,x,y,z[,radius], or a line "
    "as FILE.mrk.json[:radius]. May be repeated.",
)
@options.under(
    "Anatomy",
    "--anatomy",
    type=options.PATH,
    metavar="IMAGE",
    callback=chosen_series(diffusion=False),
    help="The T1 or FLAIR on which the tumor was drawn: NIfTI, NRRD or DICOM. The scan is registered to it, "
    "and all results are in its space.",
)
@options.under("Anatomy", "--no-register", is_flag=True, help="The scan is in the anatomy's space already.")
@options.choice(
    "--regions-in",
    among=("scan", "anatomy"),
    text="The image on which the tracts' regions were drawn.",
    default="scan",
    heading="Anatomy",
)
@_label_option
@options.folder_option
@options.setting_options()
def plan(
    tumor: tuple[str, ...], anatomy: Path | None, no_register: bool, regions_in: str, out: Path, **given: Any
) -> None:
    """Measure from a tumor to tracts, with uncertainty.

    Needs --tumor and --out. Without --tract, --seed or --protocol, it takes all sixteen named tracts. Writes
    report.html, result.json, scene.mrb, maps and fibers. DWI may be a NRRD tensor volume where the method
    allows.
    """
    from .. import api
    from ..api.saving import preparing_to_save
    from ..formats.provenance import fingerprints, plan_fingerprints, protocol_fingerprints, with_inputs
    from ..formats.result_folders import PLAN, check_free
    from ..workflows.rehearsal import rehearsing

    if not anatomy and (no_register or regions_in != "scan"):
        raise click.UsageError("--no-register and --regions-in need --anatomy.")
    regions = given["mask"], *given["tract"], *given["seed"], *given["include"], *given["exclude"]
    options.check_folder(out, *tumor, *regions)
    with progress_bars() as progress, preparing_to_save(given["threads"]):
        progress("Reading the inputs", 0, 0)
        tracts, settings = options.read_tracts(given, all_if_none=True)
        check_free(out, PLAN, [tract.name for tract in tracts])
        region, source = list(map(api.read_region, tumor)), options.read_source(given)
        image = api.read_anatomy(anatomy) if anatomy else None
        inputs = plan_fingerprints(given["dwi"], tumor, anatomy, regions)
        inputs += fingerprints("gradient table", given["bval"], given["bvec"], given.get("gradients"))
        inputs += fingerprints("reversed scan", reverse := options.reversed_path(given))
        inputs += protocol_fingerprints(given["protocol"])
        with rehearsing(settings):
            result = api.plan(
                source, region, tracts, settings, mask=given["mask"], label=given["label"],
                trajectories=given["trajectory"], reverse=reverse,
                anatomy=image, register=not no_register, regions_in=regions_in, progress=progress,
            )  # fmt: skip
        result = api.save_plan(with_inputs(result, inputs), out, progress=progress)
    finish_plan(result, out)


@click.command(cls=Command, epilog="\b\nExample:\n  dti-uncertainty demo --out demo")
@options.folder_option
@click.option("--head", is_flag=True, help="Generate a whole head with a T1, and plan all named tracts.")
@options.setting_options()
def demo(out: Path, head: bool, **given: Any) -> None:
    """Generate a scan with a tract and a tumor, and plan it.

    Needs no download. Writes the scan, then all that plan writes.
    """
    from .. import api

    with progress_bars() as progress:
        result = api.demo(out, Settings(**options.given_settings()), head=head, progress=progress)
    finish_plan(result, out)


@click.command(
    cls=Command,
    epilog="""\b
Examples:
  dti-uncertainty distance --tumor tumor.nii.gz --tract cst.tck --out near
  dti-uncertainty distance --tumor tumor.nii.gz --tract paths.nii.gz \\
      --margin-level 0.2 --out near""",
)
@options.tumor_option
@click.option("--tract", type=options.PATH, metavar="FILE", required=True, help="Fibers, a surface or a map.")
@click.option("--name", metavar="TEXT", help="The tract's name. [default: the file's name]")
@click.option("--score", metavar="ARRAY", help="Also measure to the fiber-centric map of this fiber score.")
@options.space_option
@_label_option
@options.folder_option
@options.setting_option("margin_level", "risk_distance", "allowance", "threads")
def distance(
    tumor: str, tract: Path, name: str | None, score: str | None, space: str | None, out: Path, **given: Any
) -> None:
    """Measure from a tumor to any tool's fibers, surface or map.

    Fibers are .vtp, .vtk, .tck, .trk, .trx or .dcm.
    A surface is a closed one, in .vtp or .vtk. A map is NIfTI or
    NRRD, and holds probabilities, counts or a mask. Writes result.json, report.html and scene.mrb.
    """
    from .. import api

    options.check_folder(out, tumor, tract)
    with progress_bars() as progress:
        progress("Measuring", 0, 0)
        settings = Settings(**options.given_settings())
        result = api.distance(
            tumor, tract, settings, name=name, space=space, score=score, label=given["label"]
        )
        result = api.save_plan(result, out, progress=progress)
    finish_plan(result, out)

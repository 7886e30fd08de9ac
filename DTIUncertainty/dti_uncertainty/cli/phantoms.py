"""The commands that generate a phantom, and measure fibers against it."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from ..model.scans.patient import Patient
from ..model.scans.phantom import ANATOMY_CONTRASTS, Accuracy, AnatomicalScan, PhantomSettings
from . import options
from .console import progress_bars, say
from .layout import Command

_REPLACED = {
    "backbone": ("preset",),
    "tissue_maps": ("surroundings",),
    "scheme": ("directions", "b_value", "baselines"),
    "streamlines": (
        "preset",
        "surroundings",
        "edge",
        "along",
        "across",
        "tumor_radius",
        "gap",
        "tumor_position",
    ),
}
_PATIENT, _NEAREST = "Virtual patient", 10


@click.command(
    cls=Command,
    epilog="""\b
Example:
  dti-uncertainty phantom --preset fanning --gap 4 --free-water 0.6 --out case
  dti-uncertainty plan case/dwi.nii.gz --tumor case/tumor.nii.gz \\
      --protocol case/protocol.json --out case/plan""",
)
@options.folder_option
@options.under(
    "Bundles",
    "--backbone",
    type=options.PATH,
    metavar="FILE",
    multiple=True,
    help="A bundle's control points: a Slicer curve, or x y z lines in RAS mm. May be repeated.",
)
@options.under(
    "Bundles",
    "--tissue-maps",
    type=options.PATH,
    nargs=3,
    metavar="WHITE GREY FLUID",
    help="Images of tissue shares.",
)
@options.under(
    "Acquisition",
    "--scheme",
    type=options.PATH,
    metavar="FILE",
    help="A gradient table: x y z b lines, in RAS.",
)
@options.under(
    _PATIENT,
    "--streamlines",
    type=options.PATH,
    metavar="PATH",
    multiple=True,
    help="Build a whole head from this fiber file in the ICBM152 2009a template, or this folder of them. May "
    f"be repeated. --radius thickens the lines, by default to {Patient.radius_mm:g} mm.",
)
@options.under(
    _PATIENT,
    "--tumor-at",
    metavar="X,Y,Z",
    help="The tumor's centre in the template. [default: {:g},{:g},{:g}]".format(*Patient.tumor_at),
)
@options.under(
    _PATIENT,
    "--tumor-volume",
    "tumor_ml",
    type=float,
    metavar="ML",
    help=f"The tumor's volume. [default: {Patient.tumor_ml:g}]",
)
@options.under(
    _PATIENT,
    "--warp",
    "warp_mm",
    type=float,
    metavar="MM",
    help=f"The size of the random warp; 0 keeps the template as it is. [default: {Patient.warp_mm:g}]",
)
@options.under(
    _PATIENT,
    "--cut-out",
    metavar="NAME",
    multiple=True,
    help="Leave no fibers where this file's bundle lies. May be repeated, and may hold * and ?.",
)
@options.choice(
    "--anatomy",
    among=ANATOMY_CONTRASTS,
    text="Also write an anatomical image, as NIfTI and DICOM. The surroundings are then a head by default.",
)
@click.option(
    "--anatomy-offset",
    metavar="X,Y,Z[,RX,RY,RZ]",
    help="How the head has moved in it: RAS mm, after a rotation vector in degrees. [default: 0,0,0]",
)
@options.setting_options(of=PhantomSettings)
def phantom(out: Path, **given: Any) -> None:
    """Generate a scan whose tracts and tumor distance are known.

    Writes dwi.nii.gz, tumor.nii.gz, protocol.json, truth.json and each bundle's share of the voxels. A
    virtual patient has no protocol, and its bundles are written as streamlines.
    """
    from .. import api

    typed = options.given_settings(PhantomSettings)
    for file, names in _REPLACED.items():
        if given[file] and (unused := [name for name in names if name in typed]):
            raise click.UsageError(f"--{file} replaces --{unused[0]}. Give one of them.".replace("_", "-"))
    if given["anatomy"]:
        typed.setdefault("surroundings", "head")
    settings = PhantomSettings(**typed)
    anatomy = _anatomical_scan(given["anatomy"], given["anatomy_offset"], settings.random_seed)
    with progress_bars() as progress:
        made = api.phantom(
            settings,
            backbones=given["backbone"],
            tissue_maps=given["tissue_maps"] or (),
            scheme=given["scheme"],
            streamlines=given["streamlines"],
            patient=_patient(given, typed),
            progress=progress,
        )
        progress("Writing the phantom", 0, 0)
        api.save_phantom(made, out, anatomy=anatomy)
    distances = list(made.truth.distances_mm.items())
    if given["streamlines"] and len(distances) > _NEAREST:
        say(f"These are the nearest {_NEAREST} of {len(distances)} bundles. truth.json has them all.")
        distances = sorted(distances, key=lambda pair: pair[1])[:_NEAREST]
    for name, distance in distances:
        say(f"{name}: the true distance from the tumor is {distance:.1f} mm.")
    if anatomy and "grey" not in made.tissues:
        say("Without a head, the anatomy shows too little to register. Use --surroundings head for that.")
    say(f"Wrote the phantom to {out}")


def _patient(given: dict[str, Any], typed: dict[str, Any]) -> Patient | None:
    """Return the patient that the options describe, or None if they say nothing of one."""
    chosen = {
        name: given[name] for name in ("tumor_ml", "warp_mm", "cut_out") if given[name] not in (None, ())
    }
    if given["tumor_at"] is not None:
        chosen["tumor_at"] = _numbers(given["tumor_at"])
    if given["streamlines"] and "radius" in typed:
        chosen["radius_mm"] = typed["radius"]
    return Patient(**chosen) if chosen else None


def _numbers(text: str) -> tuple[float, ...]:
    """Return the numbers between the commas, or none if one of them is no number."""
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        return ()


def _anatomical_scan(contrast: str | None, offset: str | None, random_seed: int) -> AnatomicalScan | None:
    if contrast is None:
        if offset is not None:
            raise click.UsageError("--anatomy-offset needs --anatomy t1 or --anatomy flair.")
        return None
    numbers = _numbers("0,0,0" if offset is None else offset)
    if len(numbers) not in (3, 6):
        raise click.UsageError("--anatomy-offset takes three or six numbers, such as 8,-5,6,4,0,-7.")
    return AnatomicalScan(contrast, numbers[:3], numbers[3:] or (0, 0, 0), random_seed=random_seed)


@click.command(
    cls=Command,
    epilog="""\b
Example:
  dti-uncertainty accuracy --truth case --fibers fibers.tck --out accuracy""",
)
@click.option(
    "--truth", type=options.PATH, metavar="DIR", required=True, help="A phantom's folder, or its truth.json."
)
@click.option("--fibers", type=options.PATH, metavar="FILE", required=True, help=options.FIBER_FILE)
@options.space_option
@click.option("--bundle", metavar="NAME", help="The bundle that they should follow. [default: the first]")
@click.option(
    "--seed-at",
    type=float,
    metavar="SHARE",
    help="Where they started, from 0 to 1 along the bundle. [default: its seed region]",
)
@options.folder_option
def accuracy(truth: Path, fibers: Path, out: Path, **choices: Any) -> None:
    """Measure how closely fibers follow a phantom's bundle.

    Writes accuracy.json and accuracy.csv.
    """
    from .. import api

    result = api.accuracy(fibers, truth, **choices)
    api.save_accuracy(result, out)
    say(f"{result.bundle}: {result.fiber_count:,} fibers reach {result.reached_share:.0%} of its length.")
    say(_leaving_in_words(result))
    say(f"A margin of {result.margin_mm:.1f} mm around the fibers covers 95% of the border that they pass.")
    say(f"Wrote accuracy.json and accuracy.csv to {out}")


def _leaving_in_words(result: Accuracy) -> str:
    started, first = len(result.leaving_mm), result.length_to_leaving_mm()
    if not started:
        return "No fiber is inside the bundle at the seed. Say where they started with --seed-at."
    left = "none leaves it" if first is None else f"{np.isfinite(result.leaving_mm).sum()} leave it"
    after = "" if first is None else f", the first after {first:.1f} mm"
    return f"Of the {started} that are inside it at the seed, {left}{after}."

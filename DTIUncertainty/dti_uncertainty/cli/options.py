"""Options that several commands share. Those of the settings derive from their declarations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from ..model.analysis.boundary import BOUNDARY_METHODS
from ..model.declared import Declaration, Declared
from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.geometry.region import Tract
from ..model.scans.dwi import DWI
from ..model.scans.gradients import repair_matrix, repaired
from ..model.styles.maps import RESAMPLING
from ..model.tracking.settings import TRACKING_METHODS, Settings
from ..model.tracts.named import KINDS, AnyTract, all_named_tracts
from .layout import MACHINE, MAIN, Option
from .series import chosen_series

if TYPE_CHECKING:
    from click.decorators import FC

Decorator = Callable[["FC"], "FC"]
PATH = click.Path(path_type=Path)

FIBER_FILE = "Fibers: .vtp, .vtk, .tck, .trk, .trx or DICOM tractography (.dcm)."

_TRACT_FLAGS = "tract", "seed", "include", "exclude", "name"
_HEADINGS = {
    **dict.fromkeys(("correction", "fit"), "Scan"),
    "distance": "Distance",
    "bootstrap": "Realizations",
    "tracking": "Tracking",
    "seeding": "Tracking",
    "rules": "Further tracking rules",
    "machine": MACHINE,
    "spread": "With --inner or --outer",
    "anatomy": "Bundles",
    "tumor": "Tumor",
    "acquisition": "Acquisition",
    **dict.fromkeys(TRACKING_METHODS, "Single methods"),
    **{method: f"With --method {method}" for method in BOUNDARY_METHODS},
}
"""By a setting's group. The other groups are a command's main options."""

_METAVARS = {"mm": "MM", "ms": "MS", "degrees": "DEGREES", "%": "PERCENT"}


def under(heading: str, *names: str, **keywords: Any) -> Decorator:
    """An option that --help lists under this heading."""
    return click.option(*names, cls=Option, heading=heading, **keywords)


def choice(
    *names: str, among: Sequence[str], text: str, default: str | None = None, heading: str = MAIN, **more: Any
) -> Decorator:
    """An option that takes one of several names. They follow its help, where a long list can wrap."""
    usual = {} if default is None else {"default": default}
    shown = ", ".join(among) + "".join(f"; default: {name}" for name in usual.values())
    kind = click.Choice(among)
    return under(heading, *names, type=kind, metavar="NAME", help=f"{text} [{shown}]", **usual, **more)


def _stacked(*decorators: Any) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _option(entry: Declaration, text: str = "", heading: str = "") -> Decorator:
    heading = heading or _HEADINGS.get(entry.group, MAIN)
    text, names = text or entry.help, (entry.flag, entry.name)
    if entry.group in TRACKING_METHODS:
        text = f"For {entry.group}. {text}"
    if entry.choices:
        return choice(*names, among=entry.choices, text=text, default=entry.default, heading=heading)
    text = f"{text} [{entry.range_text}; default: {entry.default:.10g}]"
    metavar = _METAVARS.get(entry.unit, "N")
    return under(heading, *names, type=type(entry.default), default=entry.default, metavar=metavar, help=text)


def setting_options(*groups: str, of: type[Declared] = Settings) -> Decorator:
    """One option per setting of these groups."""
    return _stacked(*map(_option, of.declarations(*groups)))


def setting_option(*names: str, text: str = "", heading: str = "") -> Decorator:
    """The options of these settings alone. ``text`` and ``heading`` replace their own in --help."""
    return _stacked(*(_option(e, text, heading) for e in Settings.declarations() if e.name in names))


def resampling_option(text: str) -> Decorator:
    """The choice among the methods that resample the scan."""
    return choice("--method", among=RESAMPLING, text=text, default=RESAMPLING[0], heading="Realizations")


def given_settings(of: type[Declared] = Settings) -> dict[str, Any]:
    """The settings that were typed, by name."""
    context = click.get_current_context()
    names = [entry.name for entry in of.declarations() if entry.name in context.params]
    return {n: context.params[n] for n in names if context.get_parameter_source(n) != ParameterSource.DEFAULT}


mask_option = under("Scan", "--mask", metavar="REGION", help="Use this in place of the automatic brain mask.")

file_options = _stacked(
    click.argument("dwi", type=PATH, callback=chosen_series(diffusion=True)),
    under("Scan", "--bval", type=PATH, metavar="FILE", help="b-values in s/mm², if not beside a NIfTI scan."),
    under("Scan", "--bvec", type=PATH, metavar="FILE", help="Directions in FSL's convention, likewise."),
    under(
        "Scan",
        "--gradients",
        type=PATH,
        metavar="FILE",
        help="A table to use in place of the scan's own: a row of x y z b per volume, along FSL's axes, or "
        "in scanner coordinates if it is an MRtrix .b file.",
    ),
    under(
        "Scan",
        "--repair-gradients",
        metavar="AXES",
        help="Flip, swap or turn the table as check advises: x,-y,z or y,x,z or x,y,z@20,0,0 (degrees).",
    ),
)
scan_options = _stacked(file_options, mask_option)
reverse_option = under(
    "Scan",
    "--reverse",
    type=PATH,
    metavar="DWI",
    help="A scan or a lone baseline with the opposite phase encoding, from which the distortion is found.",
)
correct_option = choice(
    "--correct",
    "correct_first",
    among=("auto", "none"),
    text="In a single step, auto undoes motion and eddy currents first.",
    default="none",
    heading="Scan",
)

tract_options = _stacked(
    under(
        "Tract",
        "--tract",
        metavar="ID",
        multiple=True,
        help=f"A named tract, with nothing drawn: {', '.join(KINDS)}, each with -left or -right; or your own "
        "FILE.json[:left]. May be repeated.",
    ),
    under("Tract", "--seed", metavar="REGION", multiple=True, help="Where fibers start."),
    under(
        "Tract", "--include", metavar="REGION", multiple=True, help="Fibers must pass it. May be repeated."
    ),
    under(
        "Tract", "--exclude", metavar="REGION", multiple=True, help="Fibers must avoid it. May be repeated."
    ),
    under(
        "Tract", "--name", metavar="TEXT", help="The tract's name. [default: a named tract's own, or tract]"
    ),
    under(
        "Tract",
        "--protocol",
        type=PATH,
        metavar="FILE",
        help="Tracts and settings, in place of the above. A setting that you type overrides it.",
    ),
)

methods_option = choice(
    "--method",
    "methods",
    among=TRACKING_METHODS,
    text=f"How fibers are tracked: by default as the protocol says, or {Settings().method}. May be repeated.",
    multiple=True,
)


def settings_but(*names: str) -> Decorator:
    """The options of all settings except these."""
    return setting_option(*(entry.name for entry in Settings.declarations() if entry.name not in names))


scheduler_option = under(
    MACHINE,
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the dask.distributed cluster with this scheduler, in place of local processes.",
)

tumor_option = click.option(
    "--tumor",
    metavar="REGION",
    required=True,
    multiple=True,
    callback=lambda context, option, values: _single("--tumor", values),
    help="The tumor.",
)
optional_tumor_option = click.option(
    "--tumor",
    metavar="REGION",
    multiple=True,
    callback=lambda context, option, values: _single("--tumor", values) if values else None,
    help="Adds the distance to this tumor.",
)
space_option = click.option(
    "--space",
    type=click.Choice(["RAS", "LPS"], case_sensitive=False),
    metavar="RAS|LPS",
    help="The coordinates of a .vtk or .vtp file that does not state its own.",
)
folder_option = click.option("--out", type=PATH, metavar="DIR", required=True, help="The folder to write.")


def _single(flag: str, values: tuple[str, ...]) -> str:
    """Left to itself, click would silently keep the last."""
    if len(values) > 1:
        remedy = 'as "A|B"' if flag == "--seed" else "in one file, as FILE:1,4 or FILE:A,B"
        raise click.UsageError(f"{flag} was given {len(values)} times. Join the parts {remedy}.")
    return values[0] if values else ""


def vector(flag: str, text: str) -> tuple[float, float, float]:
    """The value of a flag that takes x,y,z."""
    try:
        x, y, z = map(float, text.split(","))
    except ValueError as error:
        raise click.UsageError(f"{flag} takes three numbers, x,y,z, not '{text}'.") from error
    return x, y, z


def _resolved(inputs: Iterable[object]) -> list[str]:
    texts = [text for given in inputs if given for text in (str(given), *str(given).split("|"))]
    return [f"{Path(text.strip()).resolve()}:" for text in texts]


def check_folder(out: Path, *inputs: object) -> None:
    """Refuse to replace an earlier result of which an input, a path or a REGION, is part."""
    from ..formats.result_json import files_of_result

    for name in files_of_result(out / "result.json"):
        earlier = str((out / name).resolve())
        if any(given.startswith(f"{earlier}:") for given in _resolved(inputs)):
            raise InputError(
                f"{out / name} is an input, and this run would replace it. Choose another --out."
            )


def check_files(outputs: Iterable[Path], *inputs: object) -> None:
    """Refuse to write over an input, a path or a REGION, or twice to one file."""
    taken = _resolved(inputs)
    for path in outputs:
        own = f"{path.resolve()}:"
        if any(name.startswith(own) for name in taken):
            raise InputError(f"{path} is already an input or output of this run. Choose another name.")
        taken.append(own)


def read_scan(options: Mapping[str, Any]) -> DWI:
    """The scan that ``scan_options`` name."""
    from .. import api
    from ..workflows.entered_table import read_with_table

    if (repair := options["repair_gradients"]) is not None:
        repair_matrix(repair)  # A slip of the keys is refused before a long read.
    if options["gradients"]:
        scan = read_with_table(options["dwi"], options["gradients"], options["bval"], options["bvec"])
    else:
        scan = api.read_dwi(options["dwi"], options["bval"], options["bvec"])
    scan = scan if repair is None else repaired(scan, repair)
    if options.get("correct_first") != "auto":
        return scan
    corrected = api.correct(scan, Settings(threads=options.get("threads", 0)))
    return replace(corrected.dwi, notices=corrected.dwi.notices + corrected.correction.warnings)


def reversed_path(options: Mapping[str, Any]) -> Path | None:
    """The scan that --reverse names, which may be another series of the scan's own DICOM study."""
    from ..formats.reversed_scan import in_study_of

    return options["reverse"] and in_study_of(options["reverse"], options["dwi"])


def read_source(options: Mapping[str, Any]) -> DWI | Volume:
    """The scan or the tensor volume that ``scan_options`` name."""
    from .. import api

    if (
        options["gradients"]
        or options["repair_gradients"] is not None
        or options.get("correct_first") == "auto"
    ):
        return read_scan(options)
    return api.read_source(options["dwi"], options["bval"], options["bvec"])


def read_tracts(
    options: Mapping[str, Any], all_if_none: bool = False, **defaults: Any
) -> tuple[tuple[AnyTract, ...], Settings]:
    """The tracts that ``tract_options`` name, and the settings: typed ones override a protocol's."""
    from .. import api
    from ..formats.named_tracts import read_named_tract
    from ..formats.regions import read_union

    if options["protocol"]:
        if mixed := [name for name in _TRACT_FLAGS if options[name]]:
            raise InputError(f"--protocol and --{mixed[0]} cannot be combined. Put it in the protocol.")
        protocol = api.read_protocol(options["protocol"])
        return protocol.tracts, Settings.from_dict(defaults | protocol.settings | given_settings())
    settings = Settings.from_dict(defaults | given_settings())
    if all_if_none and not any(options[flag] for flag in _TRACT_FLAGS):
        return all_named_tracts(), settings
    if not options["seed"] and not options["tract"]:
        raise InputError("No tract is defined. Give --tract ID, --seed REGION, or --protocol FILE.")
    if options["seed"] and options["tract"]:
        raise InputError(
            "--tract and --seed cannot be combined, since a named tract has its own seed. Use --include to "
            "narrow it, or a protocol to track both."
        )
    if options["name"] and len(options["tract"]) > 1:
        raise InputError("--name takes one tract. Leave it out, or name each tract in a protocol.")
    named = tuple(map(read_named_tract, options["tract"]))
    seed = None if named else read_union(_single("--seed", options["seed"]))
    include, exclude = (tuple(map(read_union, options[role])) for role in ("include", "exclude"))
    if seed:
        return (Tract(options["name"] or "tract", seed, include, exclude),), settings
    return tuple(
        replace(one, name=options["name"] or "", include=include, exclude=exclude) for one in named
    ), settings

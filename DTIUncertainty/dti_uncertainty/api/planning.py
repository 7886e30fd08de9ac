"""Fitting, tracking and planning, and the files that they write."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.threads import Runner
from ..formats.anatomy import read_anatomy
from ..formats.atomic import staged_file, staged_folder
from ..formats.fibers import READ_SUFFIXES, read_fibers
from ..formats.fibers import write_fibers as _write_fibers
from ..formats.provenance import fingerprints, plan_fingerprints, with_inputs, write_inputs
from ..formats.result_folders import DEMO, MAPS, PLAN, TELLTALE_MAPS, staged_result
from ..formats.surfaces import holds_surface
from ..formats.volumes import read_volume
from ..formats.volumes import write_volume as _write_volume
from ..model.analysis.boundary import Boundary
from ..model.errors import InputError, Notice
from ..model.files.paths import IMAGE_SUFFIXES, has_suffix
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.region import Mask, Region, regions_of
from ..model.plans.results import Plan, Tracked
from ..model.plans.surgical import Trajectory
from ..model.progress import Progress, silent
from ..model.scans.anatomy import Anatomy
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract, all_named_tracts
from ..workflows import distance as _distance
from ..workflows import outputs as _outputs
from ..workflows import plan as _plan
from ..workflows import regions as _regions
from ..workflows import scan as _scan
from ..workflows import track as _track
from ..workflows.aligned import plan_in_anatomy
from ..workflows.surgical_inputs import check_places, named_compartments, union_of, with_surgical_inputs
from .boundaries import read_boundary
from .inputs import as_mask, as_reverse, as_scan, as_source, as_tracts, as_trajectories, as_tumor, as_tumors
from .saving import preparing_to_save, write_plan

_DEFAULTS = Settings()


@dataclass(frozen=True, eq=False)
class Maps:
    """What ``fit`` returns: ``volumes`` by name, such as "fa", on the scan's grid."""

    volumes: dict[str, Volume]
    warnings: tuple[Notice, ...]


def plan(
    dwi: DWI | Volume | str | Path,
    tumor: Region | str | Path | Sequence[Region | str | Path],
    tracts: Sequence[AnyTract | str | Path] | None = None,
    settings: Settings = _DEFAULTS,
    *,
    mask: Region | str | Path | None = None,
    anatomy: Anatomy | str | Path | None = None,
    register: bool = True,
    regions_in: str = "scan",
    reverse: DWI | str | Path | None = None,
    label: str = "",
    trajectories: Sequence[Trajectory | str | Path] = (),
    progress: Progress = silent,
) -> Plan:
    """The distance from the tumor to each tract, with its uncertainty. ``mask`` replaces the brain mask.

    A tract may be an id such as "arcuate-left". Without ``tracts``, all sixteen named tracts are taken.

    With ``anatomy``, the image on which the tumor was drawn, the plan is in its space. The scan is registered
    to it unless ``register`` is False. The tracts' regions were drawn on the "scan" or on the "anatomy".

    A list of tumors holds compartments, such as enhancing tumor and FLAIR. Their union is the plan's tumor,
    and each gets figures of its own. They and the ``trajectories`` lie in the plan's space.

    The scan is corrected as the setting ``correct`` says. ``reverse`` has the opposite phase encoding.

    ``label`` is your own name for the case, which heads the report.
    """
    tracts = all_named_tracts() if tracts is None else tracts
    source, tumors, defined, brain = as_source(dwi), as_tumors(tumor), as_tracts(tracts), as_mask(mask)
    image = anatomy if anatomy is None or isinstance(anatomy, Anatomy) else read_anatomy(anatomy)
    compartments, paths = (
        named_compartments(tumors, source, image),
        as_trajectories(trajectories, source, image),
    )
    if not (image and register):  # else the scan's place is not known yet
        check_places(compartments, paths, source)
    region = union_of(compartments) if compartments else tumors[0]
    asked = [tracts] if isinstance(tracts, AnyTract | str | Path) else tracts
    regions = [
        one for tract in asked for one in (regions_of(tract) if isinstance(tract, AnyTract) else [tract])
    ]
    inputs = plan_fingerprints(dwi, tumor, anatomy, [mask, *regions])
    reverse = as_reverse(reverse)
    if image:
        result = plan_in_anatomy(
            source, image, region, defined, settings, brain, regions_in, progress, reverse, register
        )
    else:
        result = _plan.plan(source, region, defined, settings, brain, progress, reverse=reverse)
    return with_inputs(replace(with_surgical_inputs(result, compartments, paths), label=label), inputs)


def fit(
    dwi: DWI | str | Path,
    settings: Settings = _DEFAULTS,
    *,
    uncertainty: bool = False,
    mask: Region | str | Path | None = None,
    progress: Progress = silent,
) -> Maps:
    """Tensors and their maps: tensor, md, ad, rd, cs, shape, v1, isotropic, baseline and mask, and the
    anisotropies fa, ra, principal, planar, cl and cp, each also by direction as colour_NAME.

    ``uncertainty`` adds cone (degrees) and fa_sd, by the settings' resampling method.
    """
    from ..workflows.maps import further_maps
    from ..workflows.uncertainty import uncertainty_maps

    scan = _scan.fit_scan(as_scan(dwi), settings, Runner(settings.threads, progress), as_mask(mask))
    maps = scan.maps() | further_maps(scan)
    return Maps(maps | (uncertainty_maps(scan, settings) if uncertainty else {}), scan.notices)


def track(
    dwi: DWI | Volume | str | Path,
    tracts: Sequence[AnyTract | str | Path],
    settings: Settings = _DEFAULTS,
    *,
    method: str | None = None,
    mask: Region | str | Path | None = None,
    progress: Progress = silent,
) -> list[Tracked]:
    """Each tract's fibers, from a scan or [i, j, k, 6] RAS tensors in mm²/s.

    Without ``method``, it is the settings' if that was changed from its default, and else "deterministic".
    """
    if method is None:
        method = "deterministic" if settings.method == _DEFAULTS.method else settings.method
    return _track.track(
        as_source(dwi), as_tracts(tracts), replace(settings, method=method), as_mask(mask), progress
    )


def flood_fill(
    dwi: DWI | Volume | str | Path,
    point: Sequence[float],
    settings: Settings = _DEFAULTS,
    *,
    normal: Sequence[float] | None = None,
    mask: Region | str | Path | None = None,
    progress: Progress = silent,
) -> Mask:
    """The region that connects to a point by the stopping rules: in 3D, or in the plane of ``normal``."""
    settings = replace(settings, method=settings.direction_rule)
    scan = _scan.prepare(as_source(dwi), settings, Runner(settings.threads, progress), as_mask(mask))
    return _regions.flood_fill(scan, point, settings, normal)


def distance(
    tumor: Region | str | Path,
    tract: Bundle | Volume | Boundary | str | Path,
    settings: Settings = _DEFAULTS,
    *,
    name: str | None = None,
    space: str | None = None,
    score: str | None = None,
    label: str = "",
) -> Plan:
    """The distance from the tumor to fibers, a boundary or a map of probabilities or counts, from any tool.

    ``space`` is "RAS" or "LPS", for a .vtk or .vtp file that does not state its own. ``score`` names the
    fibers' point data from which a fiber-centric map is made and measured too. ``label`` heads the report.
    """
    inputs = fingerprints("tumor", tumor) + fingerprints("tract", tract)
    region, notices = as_tumor(tumor), tuple[Notice, ...]()
    if isinstance(tract, str | Path):
        path = Path(tract)
        name = name or path.name
        if holds_surface(path):
            tract = read_boundary(path, space)
        elif path.suffix.lower() in READ_SUFFIXES:
            tract, notices = read_fibers(path, space)
        elif has_suffix(path, IMAGE_SUFFIXES):
            tract = read_volume(path)
        else:
            kinds = f"fibers ({', '.join(READ_SUFFIXES)}), a surface or a map ({', '.join(IMAGE_SUFFIXES)})"
            raise InputError(f"{path}: This kind of file is not read as a tract. Give {kinds}.")
    result = _distance.distance(region, name or "tract", tract, settings, notices, score)
    return with_inputs(replace(result, label=label), inputs)


def demo(
    folder: str | Path, settings: Settings = _DEFAULTS, *, head: bool = False, progress: Progress = silent
) -> Plan:
    """Generate a scan with a tract and a tumor, plan it, and write scan and plan into ``folder``.

    With ``head``, the scan is a whole head with a T1, and all named tracts are planned.
    """
    from ..workflows.demo import demo as planned_demo

    with staged_result(folder, DEMO) as staging, preparing_to_save(settings.threads):
        write_inputs((), staging, Path(folder))
        return write_plan(planned_demo(staging, settings, progress, head), staging, progress)


def save_plan(result: Plan, folder: str | Path, *, progress: Progress = silent) -> Plan:
    """Write a plan's files, all or none, in place of an earlier plan's. Returns it as it was written."""
    with staged_result(folder, PLAN, [tract.name for tract in result.tracts]) as staging:
        write_inputs(result.inputs, staging, Path(folder))
        return write_plan(result, staging, progress)


def save_maps(maps: Maps, folder: str | Path) -> None:
    """Write each map as NAME.nii.gz and the tensors as tensor.nrrd, all or none."""
    # A selection of maps has names of the caller's choosing, and is written as ``write_volume`` would.
    whole_fit = all(name.removesuffix(".nii.gz") in maps.volumes for name in TELLTALE_MAPS)
    with staged_result(folder, MAPS) if whole_fit else staged_folder(folder) as staging:
        _outputs.write_maps(maps.volumes, staging)


def write_fibers(fibers: Bundle, path: str | Path, grid: Grid | None = None) -> None:
    """Write .vtp, .vtk, .tck, .trk or .trx in one step. ``grid``, the scan's, goes into the last two."""
    with staged_file(path) as staging:
        _write_fibers(fibers, staging, grid)


def write_volume(volume: Volume, path: str | Path) -> None:
    """Write .nii, .nii.gz or .nrrd in one step."""
    with staged_file(path) as staging:
        _write_volume(volume, staging)

"""The files of a plan and of a fit."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..formats.atomic import file_stems
from ..formats.fibers import write_fibers
from ..formats.result_json import TUMOR_FILE, write_result
from ..formats.surfaces import write_surface
from ..formats.surgical_json import approaches_file, resection_file
from ..formats.volumes import write_tensors, write_volume
from ..measure.isosurface import margin_at
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.plans.results import Plan, TractResult


def write_maps(maps: Mapping[str, Volume], folder: Path) -> None:
    """Each as NAME.nii.gz, and the tensors as tensor.nrrd."""
    for name, volume in maps.items():
        if name == "tensor":
            write_tensors(volume, folder / "tensor.nrrd")
        else:
            write_volume(volume, folder / f"{name}.nii.gz")


def write_plan(plan: Plan, folder: Path) -> None:
    """Everything but the scene."""
    write_index(plan, folder, write_contents(plan, folder))


def write_contents(plan: Plan, folder: Path) -> list[dict[str, str]]:
    """The report, and meanwhile the maps, fibers and surfaces. Returns each tract's files by role."""
    from .report import render_report  # matplotlib is slow to import, and only the report needs it

    with ThreadPoolExecutor(1) as pool:
        files = pool.submit(_write_data, plan, folder)
        if plan.settings.threads == 1:
            files.result()
        (folder / "report.html").write_text(render_report(plan), encoding="utf-8")
        return files.result()


def write_index(plan: Plan, folder: Path, files: list[dict[str, str]]) -> None:
    """result.json comes last, since it lists the files that a rerun replaces."""
    written = sorted(path.name for path in folder.iterdir() if path.is_file())
    write_result(plan, folder / "result.json", written, files)


def _write_data(plan: Plan, folder: Path) -> list[dict[str, str]]:
    if plan.scan:
        write_maps({"scan.fa": plan.scan.fa, "scan.mask": plan.scan.mask}, folder)
    occupancy = plan.tumor.occupancy
    write_volume(Volume(occupancy.data >= 0.5, occupancy.grid), folder / TUMOR_FILE)
    _write_surgical(plan, folder)
    stems = file_stems([tract.name for tract in plan.tracts])
    return [_write_tract(plan, tract, folder, stem) for tract, stem in zip(plan.tracts, stems, strict=True)]


def _write_surgical(plan: Plan, folder: Path) -> None:
    for number, tumor in enumerate(plan.compartments, 1):
        mask = Volume(tumor.occupancy.data >= 0.5, tumor.occupancy.grid)
        write_volume(mask, folder / resection_file("tumor", number))
    for number, resection in enumerate(
        (plan.resection, *plan.compartment_resections) if plan.resection else ()
    ):
        write_volume(resection.known(), folder / resection_file("resection-map", number))
        for clearance_mm in (level.clearance_mm for level in resection.levels):
            write_volume(
                resection.clear(clearance_mm), folder / resection_file("clear", number, clearance_mm)
            )
            write_volume(resection.rest(clearance_mm), folder / resection_file("rest", number, clearance_mm))
    for number, path in enumerate(plan.trajectories, 1):
        if approaches := path.approaches:
            values = {"clearance_mm": approaches.clearances_mm}
            write_surface(approaches.surface, folder / approaches_file(number), values)


def _write_tract(plan: Plan, tract: TractResult, folder: Path, stem: str) -> dict[str, str]:
    files: dict[str, str] = {}

    def path(role: str, ending: str) -> Path:
        files[role] = f"{stem}.{ending}"
        return folder / files[role]

    if tract.fibers and tract.definition:
        write_fibers(tract.fibers, path("deterministic", "deterministic.vtp"))
    if tract.sample:
        write_fibers(tract.sample, path("bootstrap_sample", "bootstrap-sample.vtp"))
    if visits := tract.reproducibility_map:
        if tract.definition:
            write_volume(visits, path("reproducibility", "reproducibility.nii.gz"))
        if margin := margin_at(visits, plan.settings.margin_level):
            write_surface(margin.surface, path("margin", "margin.vtp"))
    if tract.boundary and tract.definition:
        write_surface(tract.boundary.surface, path("boundary", "boundary.vtp"))
    if (whole := tract.whole) and whole.density:
        write_fibers(whole.fibers, path("whole", "whole.vtp"))
        write_volume(whole.density, path("whole_density", "whole-density.nii.gz"))
    if bound := tract.bound:
        if bound.margin:
            write_surface(bound.margin.surface, path("outer_margin", "outer-margin.vtp"))
        if bound.stops is not None and bound.fibers:
            write_fibers(bound.fibers, path("recovered", "recovered.vtp"))
        if bound.stops is not None and len(bound.stops):
            write_fibers(Bundle.from_fibers(bound.stops), path("stops", "stops.vtp"))
    for kind, wide in tract.widened.items():
        write_surface(wide.surface, path(f"widened_{kind}", f"widened-{kind.replace('_', '-')}.vtp"))
    if tract.surface_distances_mm is not None:
        values = {"distance_mm": tract.surface_distances_mm}
        write_surface(plan.tumor.surface, path("tumor_distance", "tumor-distance.vtp"), values)
    return files

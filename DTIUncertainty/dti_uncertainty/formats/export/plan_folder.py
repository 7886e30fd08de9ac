"""Reading back what an export needs from a plan's folder."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ...measure.isosurface import iso_surface
from ...model.errors import InputError, Notice
from ...model.geometry.grid import Grid, Volume
from ...model.plans.export import ClearContent, Content, PathContent, Shape, TractContent, least_distance
from ...model.plans.results import lowest_value_at
from ...model.plans.surgical import Trajectory
from ...model.tracking.settings import Settings
from ..checksums import result_checksums
from ..fibers import read_fibers
from ..files import parsing, read_json, reading
from ..overview_json import stored_overview
from ..result_json import FA_FILE, FORMAT, MASK_FILE
from ..surfaces import read_surface
from ..volumes import read_volume

_SHAPES = "boundary", "margin", "widened_margin", "outer_margin", "widened_outer_margin"
_FIBERS = "whole", "deterministic", "bootstrap_sample", "recovered"


def read_content(folder: Path) -> Content:
    """Read a plan's shapes, fibers and words. A result that is incomplete, or was edited, is refused."""
    path = folder / "result.json"
    if not os.path.isfile(path):  # noqa: PTH113, never raises
        raise InputError(f"{folder} holds no result.json. Give the folder that plan or distance wrote.")
    with reading(path), parsing("a plan's result", AttributeError):
        result = read_json(path, "Copy the folder again, or plan again.")
        if result["format"] != FORMAT:
            raise InputError(f"Its format is {result['format']}, not {FORMAT}. Update the program.")
        if missing := [name for name in result["files"] if not (folder / name).is_file()]:
            raise InputError(f"The result is incomplete: it lacks {', '.join(missing)}. Plan again.")
        if stored := result.get("checksums"):  # The first release wrote none.
            now = result_checksums(result, folder, stored)
            if edited := [name for name in now if now[name] != stored.get(name)]:
                raise InputError(
                    f"Since the plan was written, {', '.join(edited)} changed, so its shapes and distances "
                    "may no longer agree. Plan again."
                )
        return _content(result, folder)


def _content(result: dict[str, Any], folder: Path) -> Content:
    stored, method, anatomy = result["settings"], result.get("method") or {}, result.get("anatomy")
    settings = Settings(margin_level=stored["margin_level"], allowance=stored.get("allowance", 0))
    brain, fa = (
        read_volume(folder / name) if name in result["files"] else None for name in (MASK_FILE, FA_FILE)
    )
    return Content(
        tumor_name=str(result["tumor"]["name"]),
        tumor=_tumor(result, folder),
        tracts=tuple(_tract(entry, settings.margin_level, folder) for entry in result["tracts"]),
        map_kind=method.get("map", "reproducibility" if result["scan"] else None),
        margin_level=settings.margin_level,
        allowance_mm=settings.allowance,
        method=str(method.get("summary", "")),
        warnings=_notices(result["warnings"]),
        limits=tuple(map(str, result["limits"])),
        brain=brain,
        fa=fa,
        anatomy=Grid(anatomy["shape"], anatomy["affine"]) if anatomy else None,
        overview=stored_overview(result),
        clear=tuple(_clear_part(entry, folder) for entry in result.get("resection") or ()),
        paths=tuple(map(_path, result.get("trajectories") or ())),
        compartments=tuple(_compartment(entry, folder) for entry in result.get("compartments") or ()),
    )


def _compartment(entry: dict[str, Any], folder: Path) -> tuple[str, Shape]:
    mask = read_volume(folder / entry["file"])
    return str(entry["name"]), Shape(iso_surface(mask, 0.5), mask)


def _clear_part(entry: dict[str, Any], folder: Path) -> ClearContent:
    clear, rest = (read_volume(folder / entry["files"][role]) for role in ("clear", "rest"))
    return ClearContent(float(entry["clearance_mm"]), clear, rest, not entry["unknown_ml"])


def _path(entry: dict[str, Any]) -> PathContent:
    line = Trajectory(entry["entry"], entry["target"], entry["radius_mm"], str(entry["name"]))
    return PathContent(line, tuple(tract["lower_bound"] for tract in entry["tracts"]))


def _tumor(result: dict[str, Any], folder: Path) -> Shape | None:
    mask = read_volume(folder / result["tumor"]["file"]) if result["tumor"].get("file") else None
    for entry in result["tracts"]:
        if name := entry["files"].get("tumor_distance"):
            return Shape(read_surface(folder / name)[0], mask)
    return Shape(iso_surface(mask, 0.5), mask) if mask else None


def _tract(entry: dict[str, Any], level: float, folder: Path) -> TractContent:
    paths = {role: folder / name for role, name in entry["files"].items()}
    shapes = {role: Shape(read_surface(paths[role])[0]) for role in _SHAPES if role in paths}
    if "margin" in shapes and "reproducibility" in paths:
        shares = read_volume(paths["reproducibility"])
        reached = Volume(shares.data >= lowest_value_at(level), shares.grid)
        shapes["margin"] = Shape(shapes["margin"].surface, reached)
    nested = ((entry.get(key) or {}).get("closest") for key in ("boundary", "bound"))
    pair = next(filter(None, (entry.get("closest"), entry.get("margin"), *nested)), None)
    needs_density = "whole_density" in paths and "outer_margin" not in paths
    return TractContent(
        name=str(entry["name"]),
        reconstructed=entry["status"] == "ok",
        answer=str(entry["answer"]),
        warnings=_notices(entry["warnings"]),
        shapes=shapes,
        fibers={role: read_fibers(paths[role])[0] for role in _FIBERS if role in paths},
        focus=np.array(pair["tract_point"], float).reshape(3) if pair else None,
        id=entry.get("id"),
        is_whole=bool(entry.get("parts")) or "whole" in paths,
        part_states=tuple(str(part["status"]) for part in entry.get("parts", ())),
        density=read_volume(paths["whole_density"]) if needs_density else None,
        nearest_mm=least_distance(entry["distance_mm"]),
    )


def _notices(entries: list[dict[str, Any]]) -> tuple[Notice, ...]:
    return tuple(Notice(str(entry["code"]), str(entry["message"])) for entry in entries)

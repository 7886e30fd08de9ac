"""Write protocols that ``read_protocol`` reads back to the same regions."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..model.geometry.course import Course
from ..model.geometry.region import AnyOf, Region, Sphere, Tract, parts_of, regions_of
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract, NamedTract
from .atomic import file_stems, staged_folder
from .named_tracts import write_definition
from .protocol import FORMAT
from .volumes import write_volume


def write_protocol(tracts: Sequence[AnyTract], settings: Settings, path: Path) -> None:
    """Write a protocol. Masks and users' tract files go into a folder NAME-regions beside it."""
    regions = [region for tract in tracts for region in _regions(tract)]
    has_named = any(isinstance(tract, NamedTract) or tract.courses or tract.twin for tract in tracts)
    parts = {id(part): part for region in regions for part in parts_of(region)}  # each mask once
    stems = dict(zip(parts, file_stems([part.name for part in parts.values()]), strict=True))
    folder = Path(f"{path.stem}-regions")
    machine = [entry.name for entry in Settings.declarations("machine")]
    with staged_folder(path.parent) as staging:

        def text(region: Region) -> str | dict[str, Any]:
            if isinstance(region, AnyOf):
                return {"any_of": list(map(text, region.regions))}
            if isinstance(region, Sphere):
                return ",".join(map(repr, (*region.centre, region.radius_mm)))
            file = folder / f"{stems[id(region)]}.nrrd"
            (staging / folder).mkdir(exist_ok=True)
            if not (staging / file).exists():
                write_volume(region.volume, staging / file)
            return f"./{file.as_posix()}"

        def reference(tract: NamedTract, number: int) -> str:
            if tract.own_definition is None:
                return tract.id
            file = folder / f"tract-{number}.json"
            (staging / folder).mkdir(exist_ok=True)
            write_definition(tract.own_definition, staging / file)
            return f"./{file.as_posix()}:{tract.side}"

        def entry(tract: AnyTract, number: int) -> dict[str, Any]:
            lists = {"include": list(map(text, tract.include)), "exclude": list(map(text, tract.exclude))}
            if isinstance(tract, NamedTract):
                return {"tract": reference(tract, number), "name": tract.name, **lists}
            twin = tract.twin and entry(tract.twin, number)
            placed = {"id": tract.id, "courses": list(map(_course, tract.courses)), "twin": twin}
            placed = {key: value for key, value in placed.items() if value}
            return {"name": tract.name, "seed": text(tract.seed), **lists, **placed}

        content = {
            "format": FORMAT
            if has_named
            else 2
            if any(isinstance(region, AnyOf) for region in regions)
            else 1,
            "settings": {name: value for name, value in settings.to_dict().items() if name not in machine},
            "tracts": [entry(tract, number) for number, tract in enumerate(tracts, 1)],
        }
        (staging / path.name).write_text(
            json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8"
        )


def _regions(tract: AnyTract) -> list[Region]:
    twin = tract.twin if isinstance(tract, Tract) else None
    return regions_of(tract) + (_regions(twin) if twin else [])


def _course(course: Course) -> dict[str, Any]:
    points = np.column_stack([course.points, course.radii_mm]).tolist()
    optional = {"pushed": course.pushed, "fringe": course.fringe, "pushed_fringe": course.pushed_fringe}
    return {
        "part": course.part,
        "phrase": course.phrase,
        "error_mm": course.error_mm,
        "points": points,
        **{key: rows.tolist() for key, rows in optional.items() if rows is not None and len(rows)},
    }

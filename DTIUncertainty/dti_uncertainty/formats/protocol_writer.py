"""Write protocols that ``read_protocol`` reads back to the same regions."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..model.geometry.region import AnyOf, Region, Sphere, Tract, parts_of
from ..model.tracking.settings import Settings
from .atomic import file_stems, staged_folder
from .protocol import FORMAT
from .volumes import write_volume


def write_protocol(tracts: Sequence[Tract], settings: Settings, path: Path) -> None:
    """Spheres go in as numbers, and masks into a folder NAME-regions beside the file."""
    regions = [region for tract in tracts for region in (tract.seed, *tract.include, *tract.exclude)]
    stems = iter(file_stems([part.name for region in regions for part in parts_of(region)]))
    folder = Path(f"{path.stem}-regions")
    machine = [entry.name for entry in Settings.declarations("machine")]
    with staged_folder(path.parent) as staging:

        def text(region: Region) -> str | dict[str, Any]:
            if isinstance(region, AnyOf):
                return {"any_of": list(map(text, region.regions))}
            if isinstance(region, Sphere):
                return ",".join(map(repr, (*region.centre, region.radius_mm)))
            file = folder / f"{next(stems)}.nrrd"
            (staging / folder).mkdir(exist_ok=True)
            write_volume(region.volume, staging / file)
            return f"./{file.as_posix()}"

        def entry(tract: Tract) -> dict[str, Any]:
            lists = {"include": list(map(text, tract.include)), "exclude": list(map(text, tract.exclude))}
            return {"name": tract.name, "seed": text(tract.seed), **lists}

        content = {
            "format": FORMAT if any(isinstance(region, AnyOf) for region in regions) else 1,
            "settings": {name: value for name, value in settings.to_dict().items() if name not in machine},
            "tracts": list(map(entry, tracts)),
        }
        (staging / path.name).write_text(
            json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8"
        )

"""features.csv and sensitivity.json: tracts over the threshold plane, for scripts."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..measure.stability import stable_regions
from ..model.analysis.sensitivity import ANISOTROPY_SETTINGS, FEATURES, FeatureMaps, Sensitivity
from .csv_table import write_csv

FORMAT = 1
SUMMARY_NAME = "sensitivity.json"


def write_features(results: Sequence[Sensitivity], path: Path) -> None:
    """Write a CSV row per tract and pair of thresholds. A missing value is an empty cell."""
    features = [name for name in FEATURES if any(name in result.maps.values for result in results)]
    rows = (row for result in results for row in _cells(result))
    write_csv(path, ["tract", "min_fa", "min_linear", "max_angle", *features], rows, FORMAT, digits=9)


def write_summary(
    results: Sequence[Sensitivity], path: Path, figures: Sequence[str], files: list[str]
) -> None:
    """Write sensitivity.json. ``figures`` has a file name per tract, and ``files`` all that were written."""
    content = {
        "format": FORMAT,
        "version": __version__,
        "tracts": [_tract(result) | {"figure": name} for result, name in zip(results, figures, strict=True)],
        "files": files,
    }
    path.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def _cells(result: Sensitivity) -> Iterator[dict[str, Any]]:
    maps, varied = result.maps, ANISOTROPY_SETTINGS[result.maps.anisotropy]
    fixed = {name: getattr(result.settings, name) for name in ANISOTROPY_SETTINGS.values()}
    for i, j in np.ndindex(len(maps.anisotropies), len(maps.angles)):
        place = {"tract": result.name, varied: maps.anisotropies[i], "max_angle": maps.angles[j]}
        yield fixed | place | {name: values[i, j] for name, values in maps.values.items()}


def _tract(result: Sensitivity) -> dict[str, Any]:
    maps = result.maps
    return {
        "name": result.name,
        "status": "ok" if maps.values["fiber_count"].any() else "not-reconstructed",
        "settings": result.settings.to_dict(),
        "plane": {
            ANISOTROPY_SETTINGS[maps.anisotropy]: maps.anisotropies.tolist(),
            "max_angle": maps.angles.tolist(),
        },
        "warnings": [asdict(notice) for notice in result.warnings],
        "stable_regions": {name: _regions(maps, name) for name in maps.values},
    }


def _regions(maps: FeatureMaps, feature: str) -> list[dict[str, Any]]:
    varied = ANISOTROPY_SETTINGS[maps.anisotropy]
    return [
        {varied: region.anisotropies, "max_angle": region.angles, "values": region.values}
        for region in stable_regions(maps, feature)
    ]

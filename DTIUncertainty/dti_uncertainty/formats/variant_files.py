"""A comparison's figures, for spreadsheets and scripts."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..model.analysis.profile import TENSOR_MEASURES
from ..model.plans.variants import TractVariants, VariantComparison, VariantResult
from ..model.plans.wording import LIMITS
from .csv_table import write_csv

FORMAT = 1
INDEX_FILE = "comparison.json"

_PLANE_COLUMNS = (
    "tract", "variant", "position_mm", "fiber_count", *(f"{key}_mean" for key in TENSOR_MEASURES),
    "from_end", "to_end",
)  # fmt: skip


def write_table(comparison: VariantComparison, path: Path) -> None:
    """Write a CSV row per tract and variant. What was not measured is an empty cell."""
    rows = [_row(tract, result, comparison) for tract in comparison.tracts for result in tract.results]
    write_csv(path, list(rows[0]), rows, FORMAT)


def write_planes(comparison: VariantComparison, path: Path) -> None:
    """Write the profiles, with a CSV row per tract, variant and plane. Diffusivities are in mm²/s."""
    write_csv(path, _PLANE_COLUMNS, (row for tract in comparison.tracts for row in _planes(tract)), FORMAT)


def write_index(
    comparison: VariantComparison, path: Path, files: list[str], tract_files: list[dict[str, str]]
) -> None:
    """Write comparison.json. ``files`` are all that were written, ``tract_files`` each tract's by role."""
    tracts = [
        {
            "name": tract.name,
            "variants_compared": tract.compared,
            "share_reached_by_all": tract.shared,
            "results": [_entry(result) for result in tract.results],
            "warnings": [asdict(notice) for notice in tract.warnings],
            "files": own,
        }
        for tract, own in zip(comparison.tracts, tract_files, strict=True)
    ]
    content = {
        "format": FORMAT,
        "version": __version__,
        "settings": {key: value for key, value in comparison.settings.to_dict().items() if key != "method"},
        "variants": [asdict(variant) for variant in comparison.variants],
        "to_first_scan": {name: matrix.tolist() for name, matrix in comparison.transforms.items()},
        "tumor": comparison.tumor and comparison.tumor.name,
        "tumors": {
            scan: {"name": tumor.name, "volume_mm3": round(tumor.surface.volume_mm3(), 1)}
            for scan, tumor in comparison.tumors.items()
        },
        "warnings": [asdict(notice) for notice in comparison.warnings],
        "tracts": tracts,
        "limits": LIMITS,
        "files": files,
    }
    path.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def _figures(result: VariantResult) -> dict[str, Any]:
    return {
        "status": result.status,
        "fiber_count": result.fiber_count,
        "count_is_per_realization": result.variant.probabilistic,
        "mean_fa": result.mean_fa,
        "sheath_mm3": result.sheath_mm3,
        "fibers_measured": len(result.fibers) if result.fibers else None,
    }


def _entry(result: VariantResult) -> dict[str, Any]:
    return {
        "variant": result.variant.name,
        **_figures(result),
        "distance_mm": asdict(result.distance_mm),
        "note": result.note,
        "warnings": [asdict(notice) for notice in result.warnings],
    }


def _row(tract: TractVariants, result: VariantResult, comparison: VariantComparison) -> dict[str, Any]:
    variant, notices = result.variant, comparison.warnings + tract.warnings + result.warnings
    distances = asdict(result.distance_mm) if comparison.tumor else {}
    return {
        "tract": tract.name,
        "variant": variant.name,
        "scan": variant.scan,
        "method": variant.method,
        "resolution": "simulated" if variant.simulated else "acquired",
        **{f"voxel_{axis}_mm": side for axis, side in zip("ijk", variant.voxel_mm, strict=True)},
        **_figures(result),
        **{f"distance_{key}_mm": value for key, value in distances.items()},
        "note": result.note,
        "warnings": " ".join(dict.fromkeys(notice.code for notice in notices)),
    }


def _planes(tract: TractVariants) -> Iterator[dict[str, Any]]:
    for profile in tract.profiles:
        for plane in np.flatnonzero(profile.fiber_counts):
            means = (profile.measures[key].mean[plane] for key in TENSOR_MEASURES)
            numbers = profile.positions_mm[plane], profile.fiber_counts[plane], *means
            cells = tract.name, profile.name, *numbers, *profile.ends
            yield dict(zip(_PLANE_COLUMNS, cells, strict=True))

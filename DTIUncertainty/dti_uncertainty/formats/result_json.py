"""result.json: a plan's figures, for scripts."""

import fnmatch
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import __version__
from ..model.analysis.sensitivity import FeatureMaps
from ..model.analysis.sensitivity_wording import distance_sentence
from ..model.plans.correction_wording import limits_of, unallowed_sentence
from ..model.plans.headline import headline
from ..model.plans.overview import overview
from ..model.plans.results import STRAY_RULE, Bound, ClosestPair, Plan, RealizationDistances, TractResult
from ..model.plans.wording import answer, map_kind, method_summary
from ..model.scans.anatomy import Alignment
from ..model.tracking.settings import Settings
from .checksums import result_checksums
from .surgical_json import FILE_PATTERNS, other_side_entry, rounded, surgical_entries

FORMAT = 1
TUMOR_FILE = "plan.tumor.nii.gz"
MASK_FILE, FA_FILE = "scan.mask.nii.gz", "scan.fa.nii.gz"


def write_result(plan: Plan, path: Path, files: list[str], tract_files: list[dict[str, str]]) -> None:
    """``files`` are all that were written beside it, and ``tract_files`` each tract's own, by role."""
    scan, first_page = plan.scan, overview(plan)
    content: dict[str, Any] = {
        "format": FORMAT,
        "version": __version__,
        "label": plan.label,
        "settings": plan.settings.to_dict(),
        "method": scan and _method(plan.settings, fitted=scan.directions > 0),
        "scan": scan and {key: getattr(scan, key) for key in ("name", "baselines", "directions", "shells")},
        "tumor": {
            "name": plan.tumor.name,
            "volume_mm3": round(plan.tumor.surface.volume_mm3(), 1),
            "file": TUMOR_FILE,
        },
        "check": plan.check and plan.check.to_dict(),
        "correction": plan.correction and plan.correction.to_dict(),
        "not_allowed_for": unallowed_sentence(plan),
        "remaining_error_mm": plan.remaining_error_mm,
        "anatomy": plan.alignment and _anatomy(plan.alignment),
        "warnings": [asdict(notice) for notice in plan.warnings],
        "tracts": [
            _tract(result, plan) | {"headline": _headline(plan, number), "files": own}
            for number, (result, own) in enumerate(zip(plan.tracts, tract_files, strict=True))
        ],
        "nearest_first": [line.number for line in first_page.headlines],
        "findings": first_page.findings,
        "key_warnings": [asdict(notice) for notice in first_page.warnings],
        **surgical_entries(plan),
        "limits": limits_of(plan),
        "files": files,
    }
    exported = {TUMOR_FILE, MASK_FILE, FA_FILE, *(name for own in tract_files for name in own.values())}
    exported.update(name for pattern in FILE_PATTERNS for name in fnmatch.filter(files, pattern))
    content["checksums"] = result_checksums(content, path.parent, sorted(exported.intersection(files)))
    path.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def files_of_result(path: Path) -> list[str]:
    """The files that an earlier result.json or sensitivity.json lists; none if it is missing or not ours."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        return [name for name in content["files"] if isinstance(name, str)] if "tracts" in content else []
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return []


def _method(settings: Settings, fitted: bool) -> dict[str, Any]:
    return {
        "name": settings.method,
        "map": map_kind(settings),
        "summary": method_summary(settings),
        "applied_settings": [entry.name for entry in settings.applied(fitted)],
    }


def _anatomy(alignment: Alignment) -> dict[str, Any]:
    return {
        "name": alignment.name,
        "shape": alignment.volume.grid.shape,
        "affine": alignment.volume.grid.affine.tolist(),
        "scan_to_anatomy": None if alignment.matrix is None else alignment.matrix.tolist(),
        "offset_beside_tumor_mm": rounded(alignment.offset_mm),
    }


def _tract(result: TractResult, plan: Plan) -> dict[str, Any]:
    runs, graph, regions = result.realizations, result.graph, result.definition
    return {
        "name": result.name,
        "id": regions and regions.id,
        "status": result.status,
        "parts": _parts(result),
        "answer": answer(result, plan.settings),
        "seeds": result.seeds,
        "realizations": len(runs.minima_mm) if runs else 0,
        "distance_mm": {key: rounded(value) for key, value in asdict(result.distance_mm).items()},
        "warnings": [asdict(notice) for notice in result.warnings],
        "regions": regions
        and {
            "seed": regions.seed.name,
            "include": [region.name for region in regions.include],
            "exclude": [region.name for region in regions.exclude],
        },
        "outcomes": result.outcomes,
        "fibers": None if result.fibers is None else len(result.fibers),
        "closest": _pair(result.closest),
        "inside_tumor": result.overlap and asdict(result.overlap),
        "boundary": result.boundary
        and {
            "method": result.boundary.method,
            "volume_mm3": round(result.boundary.volume_mm3, 1),
            "closest": _pair(result.boundary_closest),
            "warnings": [asdict(notice) for notice in result.boundary.warnings],
        },
        "bound": result.bound and _bound(result.bound),
        "other_side": result.other_side and other_side_entry(result.other_side),
        "margin": _pair(graph.at(plan.settings.margin_level)) if graph else None,
        "risk_area_mm2": rounded(result.risk_area_mm2),
        "graph": graph
        and {
            "reproducibility": graph.levels.tolist(),
            "distance_mm": list(map(rounded, graph.distances_mm)),
        },
        "bootstrap": runs and _bootstrap(runs),
        "sensitivity": result.sensitivity and _sensitivity(result.sensitivity, plan.settings),
    }


def _headline(plan: Plan, number: int) -> dict[str, Any]:
    line = headline(plan, number)
    told = {key: value for key, value in asdict(line).items() if key not in ("number", "name", "id")}
    return {"figure": line.figure, **told, "focus": line.focus and list(map(rounded, line.focus))}


def _parts(result: TractResult) -> list[dict[str, Any]]:
    parts = result.whole.parts if result.whole else ()
    bounds = result.bound.parts_mm if result.bound and result.bound.parts_mm else [None] * len(parts)
    return [
        {
            "name": part.name,
            "status": part.status,
            "lower_bound": rounded(bound),
            "accepted_share": rounded(part.accepted_share),
            "control_share": rounded(part.control_share),
            "not_scanned": part.missing or None,
        }
        for part, bound in zip(parts, bounds, strict=True)
    ]


def _sensitivity(maps: FeatureMaps, settings: Settings) -> dict[str, Any]:
    return {
        "summary": distance_sentence(maps, settings),
        "min_fa": maps.anisotropies.tolist(),
        "max_angle": maps.angles.tolist(),
        "fiber_count": maps.values["fiber_count"].astype(int).tolist(),
        "distance_mm": [list(map(rounded, row)) for row in maps.values["distance_mm"]],
    }


def _bound(bound: Bound) -> dict[str, Any]:
    return {
        "label": "phantom-calibrated",
        "reason": bound.reason or None,
        "closest": _pair(bound.closest),
        "border_mm": rounded(bound.border_mm),
        "allowance_mm": rounded(bound.allowance_mm),
        "free_water": rounded(bound.free_water),
        "stops": 0 if bound.stops is None else len(bound.stops),
    }


def _bootstrap(runs: RealizationDistances) -> dict[str, Any]:
    return {
        "empty_realizations": runs.empty_count,
        "contact_share": runs.contact_share,
        "closest": _pair(runs.typical()),
        "fibers": int(runs.fiber_counts.sum()),
        "stray_rule": STRAY_RULE,
        "strays": int(runs.stray_counts.sum()),
        "nearest_stray_mm": rounded(runs.nearest_stray_mm),
        "distances_mm": list(map(rounded, runs.minima_mm)),
    }


def _pair(pair: ClosestPair | None) -> dict[str, Any] | None:
    if pair is None:
        return None
    points = {key: list(map(rounded, getattr(pair, key))) for key in ("tumor_point", "tract_point")}
    return {"distance_mm": rounded(pair.distance_mm), **points}

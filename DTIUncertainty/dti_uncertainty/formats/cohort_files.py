"""What a cohort stores: a summary per subject and method, and the tables of all."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..model.analysis.profile import TENSOR_MEASURES
from ..model.errors import Notice
from ..model.plans.cohort import POSITIONS, SubjectResult, TractSummary
from ..model.plans.results import Distances
from .csv_table import write_csv

FORMAT = 1
SUMMARY, TABLE, PROFILES = "summary.json", "cohort.csv", "cohort-profiles.csv"

_WHO = ("subject", "participant", "group", "tract", "structure", "side", "method")
_MEANS = tuple(f"mean_{key}" for key in TENSOR_MEASURES)
_DISTANCES = tuple(f"distance_{entry.name}_mm" for entry in fields(Distances))


@dataclass(frozen=True, eq=False)
class Summary:
    """One subject's results by one method. ``key`` is the fingerprint of their inputs and settings."""

    key: str
    files: dict[str, int]  # those beside it, and their sizes
    warnings: tuple[Notice, ...]
    tracts: tuple[TractSummary, ...]


def write_summary(summary: Summary, path: Path) -> None:
    """Write JSON with exact numbers, so that a resumed run gives the same table. NaN becomes null."""
    content = json.dumps({"format": FORMAT, **_plain(asdict(summary))}, allow_nan=False)
    path.write_text(content + "\n", encoding="utf-8")


def read_summary(path: Path) -> Summary | None:
    """Read a summary, or return None if it is missing, damaged or of another format."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] != FORMAT:
            return None
        tracts = tuple(map(_tract, content["tracts"]))
        return Summary(content["key"], dict(content["files"]), _notices(content["warnings"]), tracts)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_tables(results: Sequence[SubjectResult], folder: Path) -> None:
    """Write a table with a row per subject, tract and method, and one with a row per position of each."""
    columns = (*_WHO, "status", "fiber_count", "length_mm", *_MEANS, *_DISTANCES, "warnings", "message")
    rows = (row for result in results for row in _rows(result))
    write_csv(folder / TABLE, (*columns, "folder"), rows, FORMAT, digits=7)
    columns = (*_WHO, "from_end", "to_end", "position", *TENSOR_MEASURES)
    rows = (row for result in results for row in _profile_rows(result))
    write_csv(folder / PROFILES, columns, rows, FORMAT, digits=7)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _notices(entries: Iterable[dict[str, str]]) -> tuple[Notice, ...]:
    return tuple(Notice(**entry) for entry in entries)


def _tract(entry: dict[str, Any]) -> TractSummary:
    def number(value: float | None) -> float:
        return math.nan if value is None else float(value)

    typed: dict[str, Any] = {
        "means": {key: number(entry["means"][key]) for key in TENSOR_MEASURES},
        "profiles": {k: np.array(entry["profiles"][k], float).reshape(POSITIONS) for k in TENSOR_MEASURES},
        "ends": tuple(entry["ends"]),
        "span_mm": tuple(entry["span_mm"]),
        "length_mm": number(entry["length_mm"]),
        "distances": entry["distances"] and Distances(**entry["distances"]),
        "warnings": _notices(entry["warnings"]),
    }
    return TractSummary(**entry | typed)


def _who(result: SubjectResult, tract: TractSummary | None = None) -> dict[str, Any]:
    which = (tract.tract, tract.structure, tract.side, tract.method) if tract else ()
    return dict(zip(_WHO, (result.id, result.participant or result.id, result.group, *which), strict=False))


def _rows(result: SubjectResult) -> Iterator[dict[str, Any]]:
    if not result.tracts:
        yield _who(result) | {"status": result.status, "message": result.message}
    for tract in result.tracts:
        yield {
            **_who(result, tract),
            "status": tract.status,
            "fiber_count": tract.fiber_count,
            "length_mm": tract.length_mm,
            **{f"mean_{key}": mean for key, mean in tract.means.items()},
            **dict(zip(_DISTANCES, asdict(tract.distances or Distances()).values(), strict=True)),
            "warnings": " ".join(dict.fromkeys(one.code for one in result.warnings + tract.warnings)),
            "folder": f"subjects/{result.folder}/{tract.method}",
        }


def _profile_rows(result: SubjectResult) -> Iterator[dict[str, Any]]:
    for tract in result.tracts:
        same = _who(result, tract) | {"from_end": tract.ends[0], "to_end": tract.ends[1]}
        for position in range(POSITIONS if math.isfinite(tract.length_mm) else 0):
            yield same | {"position": position} | {key: a[position] for key, a in tract.profiles.items()}

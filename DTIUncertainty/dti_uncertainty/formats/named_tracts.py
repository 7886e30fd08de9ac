"""Named tracts from the text that asks for them, and users' own tract files."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.geometry.region import Sphere
from ..model.tracts.definition import FORMAT, TemplateRegion, TractDefinition, parse_definition
from ..model.tracts.named import SIDES, NamedTract
from .files import read_json, reading

_FILE = re.compile(r"(.*\.json)(?::([^/\\]*))?", re.IGNORECASE | re.DOTALL)


def is_tract_file(text: str) -> bool:
    """Whether a text names a tract file, and not a built-in tract."""
    return bool(_FILE.fullmatch(text.strip()))


def read_named_tract(text: str | Path, base: Path = Path()) -> NamedTract:
    """Return the tract that an id or FILE.json[:left] names. A file alone gives its right side."""
    if not (match := _FILE.fullmatch(str(text).strip())):
        return NamedTract(str(text).strip().lower())
    path, side = base / match[1], "right" if match[2] is None else match[2].strip().lower()
    with reading(path):
        if side not in SIDES:
            raise InputError(f"A tract's side is :left or :right, not ':{match[2]}'.")
        definition = parse_definition(read_json(path))
    return NamedTract(f"{definition.id}-{side}", own_definition=definition)


def write_definition(definition: TractDefinition, path: Path) -> None:
    """Write a tract file that reads back to the same definition."""
    parts: dict[tuple[str, str, float], list[Any]] = {}
    for course in definition.courses:
        rows = np.column_stack([course.points, course.radii_mm]).tolist()
        parts.setdefault((course.part, course.phrase, course.error_mm), []).append(rows)
    texts = {key: text for key in ("id", "name", "includes", "source") if (text := getattr(definition, key))}
    content = {
        "format": FORMAT,
        **texts,
        "seed": _region(definition.seed),
        "include": list(map(_region, definition.include)),
        "exclude": list(map(_region, definition.exclude)),
        "may_enter": definition.may_enter,
        "parts": [
            {
                "name": name,
                "phrase": phrase,
                "error_mm": error_mm,
                "courses": rows,
                "fringe": _fringe(definition, name),
            }
            for (name, phrase, error_mm), rows in parts.items()
        ],
    }
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def _region(region: TemplateRegion) -> dict[str, Any]:
    balls = [[*shape.centre, shape.radius_mm] for shape in region.shapes if isinstance(shape, Sphere)]
    boxes = [
        np.ravel(shape.bounds(), "F").tolist() for shape in region.shapes if not isinstance(shape, Sphere)
    ]
    return {"name": region.name, "balls": balls, "boxes": boxes}


def _fringe(definition: TractDefinition, part: str) -> list[list[float]]:
    return [ball for course in definition.courses if course.part == part for ball in course.fringe.tolist()]

"""Protocols: several tracts, and settings for them, in one JSON file."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.geometry.course import Course
from ..model.geometry.region import AnyOf, Region, Tract
from ..model.limits import MAX_TRACTS
from ..model.tracking.settings import Settings
from ..model.tracts.definition import check_keys, checked_numbers, checked_text
from ..model.tracts.named import AnyTract
from .files import read_json, reading
from .named_tracts import is_tract_file, read_named_tract
from .regions import read_region

FORMAT = 3  # 1 had no "any_of", and 2 no named tracts

_NAMED_KEYS = "tract", "name", "include", "exclude"
_DRAWN_KEYS = "name", "seed", "include", "exclude", "id", "courses", "twin"
_REACH_MM = 10_000
_SPHERE = re.compile(r"[-+−\d.eE\s]+(,[-+−\d.eE\s]+){3}")


@dataclass(frozen=True, eq=False)
class Protocol:
    """``settings`` holds only those that the file gives, each checked and in its own type."""

    tracts: tuple[AnyTract, ...]
    settings: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Outline:
    """A protocol whose regions are still texts. ``entries`` are its tracts, as the file has them."""

    path: Path
    entries: list[dict[str, Any]]
    settings: dict[str, Any]

    def regions(self) -> list[str]:
        """Every region's text and tract file, with a file's path starting at the protocol's folder."""
        texts: list[str] = []
        _rewritten(self.entries, texts.append)
        return [anchored(text, self.path.parent) for text in texts]

    def read(self) -> Protocol:
        """With the regions."""
        with reading(self.path):
            tracts = tuple(_tract(entry, n, self.path.parent) for n, entry in enumerate(self.entries, 1))
            _check_names([tract.name for tract in tracts])
            return Protocol(tracts, self.settings)


def read_protocol(path: str | Path) -> Protocol:
    """Read a protocol and its regions, whose files are relative to the protocol's folder."""
    return read_outline(Path(path)).read()


def read_outline(path: Path, fill: Callable[[str], str] = str) -> Outline:
    """Check all but the regions, whose texts pass through ``fill``."""
    with reading(path):
        content = read_json(path)
        _check_format(content)
        check_keys(content, "The protocol", (), ("format", "settings", "tracts"))
        settings = _settings(content.get("settings", {}))
        entries = content.get("tracts")
        if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_TRACTS:
            raise InputError(f"'tracts' must be a list of 1 to {MAX_TRACTS} tracts.")
        entries = [{"tract": entry} if isinstance(entry, str) else entry for entry in entries]
        _check_names([name for number, entry in enumerate(entries, 1) if (name := _name(entry, number))])
        return Outline(path, _rewritten(entries, fill), settings)


def anchored(text: str, base: Path) -> str:
    """A region's text, with a file's path starting at ``base``. A sphere stays as it is."""
    text = text.strip()
    return text if _SPHERE.fullmatch(text) else os.path.join(base, text)  # noqa: PTH118


def _rewritten(value: Any, change: Callable[[str], Any], depth: int = 7) -> Any:
    """With each region's text changed. None lies deeper than ``depth``."""
    if isinstance(value, list) and depth:
        return [_rewritten(part, change, depth - 1) for part in value]
    if isinstance(value, dict) and depth:
        return {
            k: _rewritten(v, change, depth - 1) if _has_files(k, v) else v for k, v in sorted(value.items())
        }
    return change(value) if isinstance(value, str) else value


def _has_files(key: str, value: Any) -> bool:
    return is_tract_file(str(value)) if key == "tract" else key not in ("name", "id", "courses")


def _check_format(content: Any) -> None:
    version = content.get("format", FORMAT) if isinstance(content, dict) else FORMAT
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(f"Format {version} is newer than this program's ({FORMAT}). Update the program.")
    if version not in (1, 2, FORMAT):
        raise InputError(f"'format' must be the number 1, 2 or {FORMAT}, not {version!r}.")


def _settings(given: Any) -> dict[str, Any]:
    declared = {entry.name: entry for entry in Settings.declarations()}
    check_keys(given, "'settings'", (), tuple(declared))
    return {name: declared[name].checked(value) for name, value in given.items()}


def _name(entry: Any, number: int) -> str:
    """Return a checked entry's name, which is empty for a tract file that has not been read yet."""
    is_named = isinstance(entry, dict) and "tract" in entry
    check_keys(entry, f"Tract {number}", (), _NAMED_KEYS if is_named else _DRAWN_KEYS)
    if is_named:
        text = checked_text(entry["tract"], f"'tract' of tract {number}")
        default = "" if is_tract_file(text) else read_named_tract(text).name
        if "name" not in entry:
            return default
    name = entry.get("name")
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"Tract {number} has no name. Give it a 'name' in quotes.")
    return checked_text(name, "The name")


def _check_names(names: list[str]) -> None:
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"Two tracts are named '{repeated[0]}'. Rename one.")


def _tract(entry: dict[str, Any], number: int, base: Path) -> AnyTract:
    name = _name(entry, number)
    if "tract" not in entry:
        return _drawn(name, entry, base)
    named = read_named_tract(entry["tract"], base)
    include, exclude = (_regions(name or named.name, entry, role, base) for role in ("include", "exclude"))
    return replace(named, name=name, include=include, exclude=exclude)


def _drawn(name: str, entry: dict[str, Any], base: Path) -> Tract:
    """Return a tract whose regions lie in the patient, with the courses that it has if it was placed."""
    seeds, include, exclude = (_regions(name, entry, role, base) for role in ("seed", "include", "exclude"))
    if len(seeds) != 1:
        raise InputError(f"The tract '{name}' has {len(seeds)} seed regions. Give it one 'seed'.")
    tract_id = checked_text(entry["id"], f"'id' of the tract '{name}'") if "id" in entry else None
    if not isinstance(courses := entry.get("courses", []), list):
        raise InputError(f"'courses' of the tract '{name}' must be a list.")
    if tract_id and not courses:
        raise InputError(
            f"The tract '{name}' has an 'id' but no 'courses'. To ask for it by name, use 'tract'."
        )
    twin = None
    if "twin" in entry:
        subject = f"'twin' of the tract '{name}'"
        check_keys(entry["twin"], subject, ("name",), _DRAWN_KEYS[1:-1])
        twin = _drawn(checked_text(entry["twin"]["name"], f"The name of {subject}"), entry["twin"], base)
    return Tract(
        name, seeds[0], include, exclude, tract_id, tuple(_course(one, name) for one in courses), twin
    )


def _course(entry: Any, name: str) -> Course:
    subject = f"A course of the tract '{name}'"
    check_keys(
        entry, subject, ("part", "phrase", "error_mm", "points"), ("pushed", "fringe", "pushed_fringe")
    )

    def rows(key: str, columns: str) -> np.ndarray:
        if not isinstance(entry[key], list) or not entry[key]:
            raise InputError(f"{subject} needs a list of points in '{key}'.")
        return np.array(
            [checked_numbers(row, f"A point of '{name}'", columns, _REACH_MM) for row in entry[key]]
        )

    part, phrase = (
        checked_text(entry[key], f"A '{key}' of the tract '{name}'") for key in ("part", "phrase")
    )
    (error_mm,) = checked_numbers([entry["error_mm"]], f"An 'error_mm' of '{name}'", "error")
    points, pushed = (
        rows("points", "x, y, z, radius"),
        rows("pushed", "x, y, z") if "pushed" in entry else None,
    )
    fringe = rows("fringe", "x, y, z, radius").reshape(-1, 4) if "fringe" in entry else np.empty((0, 4))
    pushed_fringe = rows("pushed_fringe", "x, y, z") if "pushed_fringe" in entry else None
    return Course(part, points[:, :3], points[:, 3], float(error_mm), pushed, phrase, fringe, pushed_fringe)


def _regions(name: str, entry: dict[str, Any], role: str, base: Path) -> tuple[Region, ...]:
    given = entry.get(role, [])
    subject = f"'{role}' of the tract '{name}'"
    return tuple(_region(item, subject, base) for item in (given if isinstance(given, list) else [given]))


def _region(item: Any, subject: str, base: Path) -> Region:
    if not isinstance(item, dict):
        return _read([item], subject, base)[0]
    check_keys(item, f"A region in {subject}", (), ("any_of",))
    if not item.get("any_of"):
        raise InputError(f"'any_of' in {subject} is empty. List its regions.")
    return AnyOf(_read(item["any_of"], subject, base))


def _read(texts: Any, subject: str, base: Path) -> tuple[Region, ...]:
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise InputError(f'{subject} takes regions in quotes, such as "12,-9,-6,6" or "roi.nii.gz".')
    try:
        return tuple(read_region(text, base) for text in texts)
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error

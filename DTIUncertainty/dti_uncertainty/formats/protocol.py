"""Protocols: several named tracts, and settings for them, in one JSON file."""

import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.geometry.region import AnyOf, Region, Tract
from ..model.limits import MAX_TRACTS
from ..model.tracking.settings import Settings
from .files import read_json, reading
from .regions import read_region

FORMAT = 2  # 1 had no "any_of"

_SPHERE = re.compile(r"[-+−\d.eE\s]+(,[-+−\d.eE\s]+){3}")


@dataclass(frozen=True, eq=False)
class Protocol:
    """``settings`` holds only those that the file gives, each checked and in its own type."""

    tracts: tuple[Tract, ...]
    settings: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Outline:
    """A protocol whose regions are still texts. ``entries`` are its tracts, as the file has them."""

    path: Path
    entries: list[dict[str, Any]]
    settings: dict[str, Any]

    def regions(self) -> list[str]:
        """Every region's text, with a file's path starting at the protocol's folder."""
        texts: list[str] = []
        _rewritten(self.entries, texts.append)
        return [anchored(text, self.path.parent) for text in texts]

    def read(self) -> Protocol:
        """With the regions."""
        with reading(self.path):
            pairs = zip(_names(self.entries), self.entries, strict=True)
            return Protocol(tuple(_tract(*pair, self.path.parent) for pair in pairs), self.settings)


def read_protocol(path: str | Path) -> Protocol:
    """Read a protocol and its regions, whose files are relative to the protocol's folder."""
    return read_outline(Path(path)).read()


def read_outline(path: Path, fill: Callable[[str], str] = str) -> Outline:
    """Check all but the regions, whose texts pass through ``fill``."""
    with reading(path):
        content = read_json(path)
        _check_format(content)
        _check_keys(content, "The protocol", ("format", "settings", "tracts"))
        settings = _settings(content.get("settings", {}))
        entries = content.get("tracts")
        if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_TRACTS:
            raise InputError(f"'tracts' must be a list of 1 to {MAX_TRACTS} tracts.")
        _names(entries)
        return Outline(path, _rewritten(entries, fill), settings)


def anchored(text: str, base: Path) -> str:
    """A region's text, with a file's path starting at ``base``. A sphere stays as it is."""
    text = text.strip()
    return text if _SPHERE.fullmatch(text) else os.path.join(base, text)  # noqa: PTH118


def _rewritten(value: Any, change: Callable[[str], Any], depth: int = 6) -> Any:
    """With each region's text changed. None lies deeper than ``depth``."""
    if isinstance(value, list) and depth:
        return [_rewritten(part, change, depth - 1) for part in value]
    if isinstance(value, dict) and depth:
        return {k: v if k == "name" else _rewritten(v, change, depth - 1) for k, v in sorted(value.items())}
    return change(value) if isinstance(value, str) else value


def _check_format(content: Any) -> None:
    version = content.get("format", FORMAT) if isinstance(content, dict) else FORMAT
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(f"Format {version} is newer than this program's ({FORMAT}). Update the program.")
    if version not in (1, FORMAT):
        raise InputError(f"'format' must be the number 1 or {FORMAT}, not {version!r}.")


def _check_keys(value: Any, subject: str, keys: tuple[str, ...]) -> None:
    if not isinstance(value, dict):
        raise InputError(f"{subject} must be a JSON object {{...}} with the keys {', '.join(keys)}.")
    if unknown := [key for key in value if key not in keys]:
        raise InputError(f"{subject} has the unknown key {unknown[0]!r}. The keys are: {', '.join(keys)}.")


def _settings(given: Any) -> dict[str, Any]:
    declared = {entry.name: entry for entry in Settings.declarations()}
    _check_keys(given, "'settings'", tuple(declared))
    return {name: declared[name].checked(value) for name, value in given.items()}


def _names(entries: list[Any]) -> list[str]:
    names: list[str] = []
    for number, entry in enumerate(entries, 1):
        _check_keys(entry, f"Tract {number}", ("name", "seed", "include", "exclude"))
        name = entry.get("name")
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"Tract {number} has no name. Give it a 'name' in quotes.")
        name = unicodedata.normalize("NFC", name.strip())
        if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
            raise InputError(f"The name {name!r} holds a control character. Remove it.")
        if name in names:
            raise InputError(f"Two tracts are named '{name}'. Rename one.")
        names.append(name)
    return names


def _tract(name: str, entry: dict[str, Any], base: Path) -> Tract:
    seeds, include, exclude = (_regions(name, entry, role, base) for role in ("seed", "include", "exclude"))
    if len(seeds) != 1:
        raise InputError(f"The tract '{name}' has {len(seeds)} seed regions. Give it one 'seed'.")
    return Tract(name, seeds[0], include, exclude)


def _regions(name: str, entry: dict[str, Any], role: str, base: Path) -> tuple[Region, ...]:
    given = entry.get(role, [])
    subject = f"'{role}' of the tract '{name}'"
    return tuple(_region(item, subject, base) for item in (given if isinstance(given, list) else [given]))


def _region(item: Any, subject: str, base: Path) -> Region:
    if not isinstance(item, dict):
        return _read([item], subject, base)[0]
    _check_keys(item, f"A region in {subject}", ("any_of",))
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

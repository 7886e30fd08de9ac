"""Protocols: several named tracts, and settings for them, in one JSON file."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.limits import MAX_TRACTS
from ..model.region import AnyOf, Region, Tract
from ..model.settings import Settings
from .files import read_json, reading
from .regions import read_region

FORMAT = 2  # 1 had no "any_of"


@dataclass(frozen=True, eq=False)
class Protocol:
    """``settings`` holds only those that the file gives, each checked and in its own type."""

    tracts: tuple[Tract, ...]
    settings: dict[str, Any]


def read_protocol(path: str | Path) -> Protocol:
    """Read a protocol and its regions, whose files are relative to the protocol's folder."""
    path = Path(path)
    with reading(path):
        content = read_json(path)
        _check_format(content)
        _check_keys(content, "The protocol", ("format", "settings", "tracts"))
        settings = _settings(content.get("settings", {}))
        entries = content.get("tracts")
        if not isinstance(entries, list) or not 1 <= len(entries) <= MAX_TRACTS:
            raise InputError(f"'tracts' must be a list of 1 to {MAX_TRACTS} tracts.")
        names = _names(entries)
        return Protocol(
            tuple(_tract(*pair, path.parent) for pair in zip(names, entries, strict=True)), settings
        )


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

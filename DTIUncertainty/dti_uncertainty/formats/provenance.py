"""inputs.json: which files a plan was made from, so that a result that they have outdated is known."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.files.fingerprint import fingerprint, input_files
from ..model.files.origin import InputFile
from ..model.files.paths import existing_paths, with_choice
from ..model.plans.results import Plan
from .dicom_series import find_series, is_dicom
from .protocol import read_outline
from .volumes import orientation_warnings

FORMAT = 1
FILE_NAME = "inputs.json"

_UNREADABLE = "unreadable"


def fingerprints(role: str, *given: object) -> tuple[InputFile, ...]:
    """Of the files that the texts and paths among ``given`` name, as the command line takes them."""
    found = []
    for text in (str(one) for one in given if isinstance(one, str | Path)):
        for path, choice in existing_paths(text):
            found.append(InputFile(role, str(_absolute(path)), choice, _mark(role, path, choice)))
    return tuple(found)


def plan_fingerprints(
    scan: object, tumor: object, anatomy: object, regions: Iterable[object]
) -> tuple[InputFile, ...]:
    """Of those of a plan's inputs that were given as texts or paths."""
    images = fingerprints("scan", scan) + fingerprints("anatomy", anatomy)
    tumors = tumor if isinstance(tumor, list | tuple) else [tumor]
    return images + fingerprints("tumor", *tumors) + fingerprints("region", *regions)


def protocol_fingerprints(protocol: Path | None) -> tuple[InputFile, ...]:
    """Of a protocol that has been read, and of its regions' files."""
    if protocol is None:
        return ()
    regions = [path for text in read_outline(protocol).regions() for path, _ in existing_paths(text)]
    return fingerprints("protocol", protocol) + fingerprints("region", *dict.fromkeys(regions))


def with_inputs(plan: Plan, inputs: tuple[InputFile, ...]) -> Plan:
    """The plan with its input files, and the doubts about those that were read with no place for one."""
    images = [one for one in inputs if one.role in ("anatomy", "tract")]
    doubts = tuple(
        doubt for one in images for doubt in orientation_warnings(Path(one.path), f"the {one.role}")
    )
    return replace(plan, inputs=inputs, warnings=tuple(dict.fromkeys(doubts + plan.warnings)))


def write_inputs(inputs: Iterable[InputFile], folder: Path, destination: Path) -> None:
    """Into ``folder``, whose files will end up in ``destination``."""
    entries = [asdict(one) | {"relative": _relative(one.path, destination)} for one in inputs]
    content = json.dumps({"format": FORMAT, "inputs": entries}, indent=1)
    (folder / FILE_NAME).write_text(content + "\n", encoding="utf-8")


def read_inputs(folder: Path) -> tuple[InputFile, ...] | None:
    """Those of the plan in ``folder``, where they are now; None if it does not record them."""
    if not (path := folder / FILE_NAME).exists():
        return None
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] != FORMAT:
            raise ValueError(f"its format is {content['format']}, and this version reads {FORMAT}")
        return tuple(_placed(entry, folder) for entry in content["inputs"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} cannot be read ({error}). Update the program, or plan again.") from error


def changes(inputs: Iterable[InputFile]) -> list[str]:
    """A sentence per input that is gone, or not known to be as it was."""
    found = []
    for one in inputs:
        if not os.path.exists(one.path):  # noqa: PTH110, never raises
            found.append(f"The {one.role} {one.path} is no longer there.")
        elif (mark := _mark(one.role, Path(one.path), one.choice)) == _UNREADABLE:
            found.append(f"The {one.role} {one.path} can no longer be read as it was.")
        elif mark != one.mark:
            found.append(f"The {one.role} {one.path} has changed.")
    return list(dict.fromkeys(found))


def input_text(inputs: Iterable[InputFile], role: str) -> str | None:
    """The text that names the "scan" or the "anatomy", if that came from a file."""
    texts = (with_choice(one.path, one.choice) for one in inputs if one.role == role)
    return next(texts, None)


def _placed(entry: dict[str, Any], folder: Path) -> InputFile:
    """The result may have been moved with its inputs, or without them."""
    one = InputFile(*(str(entry[key]) for key in ("role", "path", "choice", "mark")))
    moved = folder / entry["relative"]
    return replace(one, path=str(_absolute(moved))) if moved.exists() else one


def _absolute(path: Path) -> Path:
    """A link to a file is kept: tables and detached data lie beside the link, and it may be redirected."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _relative(path: str, folder: Path) -> str:
    try:
        return os.path.relpath(path, folder.resolve())
    except ValueError:  # on another drive
        return path


def _mark(role: str, path: Path, choice: str) -> str:
    """The fingerprint of a file with its tables and detached data, or of one DICOM series."""
    try:
        if role in ("scan", "anatomy") and is_dicom(path):
            return fingerprint(find_series(with_choice(path, choice), diffusion=role == "scan").series.files)
        return fingerprint(input_files(path, with_tables=role == "scan"))
    except (OSError, InputError):
        return _UNREADABLE

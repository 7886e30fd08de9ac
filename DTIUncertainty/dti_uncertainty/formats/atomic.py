"""Writing results so that a failure or an interrupt leaves the earlier ones whole."""

import os
import re
import shutil
import tempfile
import unicodedata
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..model.errors import InputError
from .locks import held_folder, sweep

_INDEX = Path("result.json")
_SCRATCH = "dti-uncertainty-scratch-"
_MAX_STEM_BYTES = 80
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]", re.IGNORECASE)


@contextmanager
def staged_file(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path of the same name, which replaces ``path`` if the block succeeds."""
    path = Path(path)
    with _writing(path):
        _check_replaceable(path)
        with _staging(path.parent) as staging:
            yield staging / path.name
            (staging / path.name).replace(path)


@contextmanager
def staged_folder(folder: str | Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files move into ``folder``, all or none, if the block succeeds.

    ``outdated`` are files of an earlier run, relative to ``folder``; they are removed. Other files stay.
    """
    folder = Path(folder)
    with _writing(folder), _staging(folder) as staging:
        yield staging
        _publish(staging, folder, [Path(name) for name in outdated if _is_file_within(folder, name)])


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield an empty temporary folder for patient images that only this user can read, and remove it after.

    If the process is killed, the next run removes it.
    """
    sweep_scratch_folders()
    with held_folder(Path(tempfile.gettempdir()), _SCRATCH, 0o700) as held:
        (held / "files").mkdir()
        yield held / "files"


def sweep_scratch_folders() -> None:
    """Remove the scratch folders of killed processes, and none that is in use."""
    with suppress(FileNotFoundError):  # this machine has no temporary folder
        sweep(Path(tempfile.gettempdir()), _SCRATCH)


def file_stems(names: Sequence[str]) -> list[str]:
    """One portable file name, without extension, per name; they differ even if case is ignored.

    >>> file_stems(["Left CST", "left cst", "../x"])
    ['Left_CST', 'left_cst-2', 'x']
    """
    stems: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", name))
        plain = plain.encode()[:_MAX_STEM_BYTES].decode(errors="ignore").strip("_-") or "unnamed"
        if _WINDOWS_DEVICE.fullmatch(plain):
            plain += "_"
        stem, number = plain, 1
        while (key := stem.upper().casefold()) in stems:
            number += 1
            stem = f"{plain}-{number}"
        stems[key] = stem
    return list(stems.values())


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror or error}). Check the permissions and the free "
            "space, or choose another place."
        ) from error


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A hidden folder inside ``folder``, so on its disk. Folders made for nothing are removed again."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    if not (nearest := missing[-1].parent if missing else folder).is_dir():
        raise InputError(f"{nearest} is a file, where a folder is needed. Choose another place.")
    staging = folder / f".incomplete-{uuid.uuid4().hex[:8]}"
    try:
        staging.mkdir(parents=True)
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        _remove_if_empty(missing)


def _publish(staging: Path, folder: Path, outdated: list[Path]) -> None:
    """The index leaves first and arrives last, so it never stands beside another run's files."""
    files = (path.relative_to(staging) for path in staging.rglob("*") if not path.is_dir())
    new = sorted(files, key=lambda name: (name == _INDEX, name))
    for name in new:
        _check_replaceable(folder / name)
    earlier = folder / f".earlier-{uuid.uuid4().hex[:8]}"
    leaving = sorted({*new, *outdated}, key=lambda name: (name != _INDEX, name))
    moves = [(folder / name, earlier / name) for name in leaving]
    moves += [(staging / name, folder / name) for name in new]
    begun: list[tuple[Path, Path]] = []
    complete = False
    try:
        for source, target in moves:
            if os.path.lexists(source):
                target.parent.mkdir(parents=True, exist_ok=True)
                begun.append((source, target))
                source.replace(target)
        complete = True
    finally:
        for source, target in [] if complete else reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        # Not reached if a file could not be put back: the earlier results then stay in their hidden folder.
        shutil.rmtree(earlier, ignore_errors=True)
        _remove_if_empty(folder / parent for name in leaving for parent in name.parents[:-1])


def _check_replaceable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} exists and is not a file. Move it away, or choose another place.")


def _is_file_within(folder: Path, name: str) -> bool:
    relative = Path(name)
    if relative.anchor or ".." in relative.parts or not (folder / relative).is_file():
        return False
    return (folder / relative).parent.resolve().is_relative_to(folder.resolve())


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()

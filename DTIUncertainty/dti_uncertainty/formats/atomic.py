"""Writing results so that a failure or an interrupt leaves the earlier ones whole."""

import json
import os
import re
import shutil
import tempfile
import time
import unicodedata
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ..model.errors import InputError
from .locks import Lock, held_folder, sweep, try_lock

_INDEX = Path("result.json")
_SCRATCH = "dti-uncertainty-scratch-"
_STAGING, _REPLACING, _JOURNAL = ".incomplete-", ".replacing-", "arriving.json"
_LOCK = ".dti-uncertainty.lock"
_LOCK_SECONDS = 1.0  # for a process that has just been killed to end
_MAX_STEM_BYTES = 80
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]", re.IGNORECASE)

_locked: ContextVar[frozenset[Path]] = ContextVar("locked", default=frozenset())


@contextmanager
def staged_file(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path of the same name, which replaces ``path`` if the block succeeds."""
    path = Path(path)
    with _writing(path):
        _check_replaceable(path)
        with _made(path.parent), _staging(path.parent) as staging:
            yield staging / path.name
            (staging / path.name).replace(path)


@contextmanager
def staged_folder(folder: str | Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files move into ``folder``, all or none, if the block succeeds.

    ``outdated`` are files of an earlier run, relative to ``folder``; they are removed. Other files stay.
    """
    folder = Path(folder)
    with locked_folder(folder), _writing(folder), _staging(folder) as staging:
        yield staging
        _publish(staging, folder, [Path(name) for name in outdated if is_file_within(folder, name)])


@contextmanager
def locked_folder(folder: str | Path) -> Iterator[None]:
    """Keep other runs out of ``folder``, and undo what a killed one left there. Calls may be nested."""
    folder = Path(folder)
    with ExitStack() as stack:
        with _writing(folder):
            if (key := Path(os.path.realpath(folder))) not in _locked.get():
                stack.enter_context(_made(folder))
                stack.enter_context(_only_writer(folder))
                stack.callback(_locked.reset, _locked.set(_locked.get() | {key}))
                for unfinished in sorted(folder.glob(f"{_REPLACING}{'[0-9a-f]' * 8}")):
                    _roll_back(unfinished)
                sweep_staging(folder)
        yield


def sweep_staging(folder: Path) -> None:
    """Remove the unfinished files that killed processes left in ``folder``, and none that is in use."""
    sweep(folder, _STAGING)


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
def _made(folder: Path) -> Iterator[None]:
    """Make the folder and its parents. Those that were made for nothing are removed again."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    if not (nearest := missing[-1].parent if missing else folder).is_dir():
        raise InputError(f"{nearest} is a file, where a folder is needed. Choose another place.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        _remove_if_empty(missing)


@contextmanager
def _only_writer(folder: Path) -> Iterator[None]:
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        with try_lock(folder / _LOCK) as state:
            if state is not Lock.BUSY:
                yield
                return
        if time.monotonic() > deadline:
            raise InputError(f"Another run is writing into {folder}. Wait for it, or choose another folder.")
        time.sleep(0.05)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Yield an empty folder inside a hidden one in ``folder``, so that its files can be moved by renaming."""
    sweep_staging(folder)
    with held_folder(folder, _STAGING) as held:
        (held / "new").mkdir()
        yield held / "new"


def _publish(staging: Path, folder: Path, outdated: list[Path]) -> None:
    """Move the staged files into ``folder``. Earlier files leave first, and the index arrives last.

    Until the last step, a hidden folder holds the earlier files and a journal, by which they are put back.
    """
    files = (path.relative_to(staging) for path in staging.rglob("*") if not path.is_dir())
    new = sorted(files, key=lambda name: (name == _INDEX, name))
    for name in new:
        _check_replaceable(folder / name)
    leaving = sorted({*new, *outdated}, key=lambda name: (name != _INDEX, name))
    journal = {name.as_posix(): [os.path.lexists(folder / name), _stamp(staging / name)] for name in new}
    (prepared := staging.with_name("replaced")).mkdir()
    (prepared / _JOURNAL).write_text(json.dumps(journal), encoding="utf-8")
    replacing = folder / f"{_REPLACING}{uuid.uuid4().hex[:8]}"
    moves = [(folder / name, replacing / "earlier" / name) for name in leaving]
    moves += [(staging / name, folder / name) for name in new]
    try:
        prepared.rename(replacing)
        for source, target in moves:
            if os.path.lexists(source):
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
        replacing.rename(prepared)
    finally:
        if replacing.exists():
            _roll_back(replacing)
        _remove_if_empty(folder / parent for name in leaving for parent in name.parents[:-1])


def _roll_back(replacing: Path) -> None:
    """Take out the files that arrived, and put the earlier ones back. If that fails, the next run goes on."""
    folder, earlier = replacing.parent, replacing / "earlier"
    journal = {}
    with suppress(FileNotFoundError, ValueError):
        journal = json.loads((replacing / _JOURNAL).read_text(encoding="utf-8"))
    for name, (replaces, stamp) in reversed(journal.items()):
        may_have_arrived = not replaces or os.path.lexists(earlier / name)
        if may_have_arrived and is_file_within(folder, name) and _stamp(folder / name) == stamp:
            (folder / name).unlink()
    names = (path.relative_to(earlier) for path in earlier.rglob("*") if not path.is_dir())
    for name in sorted(names, key=lambda name: name == _INDEX):
        if not os.path.lexists(folder / name):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (earlier / name).replace(folder / name)
    shutil.rmtree(replacing, ignore_errors=True)


def _stamp(path: Path) -> list[int]:
    status = path.lstat()
    return [status.st_size, status.st_mtime_ns]


def _check_replaceable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} exists and is not a file. Move it away, or choose another place.")


def is_file_within(folder: Path, name: str) -> bool:
    """Whether the name, which a stored file may have given, is that of a file inside the folder."""
    relative = Path(name)
    if relative.anchor or ".." in relative.parts or not (folder / relative).is_file():
        return False
    return (folder / relative).parent.resolve().is_relative_to(folder.resolve())


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()

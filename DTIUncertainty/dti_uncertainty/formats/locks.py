"""Locks that end with their process, however it ends, and private folders that are held by one."""

import errno
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import Enum, auto
from pathlib import Path

_LOCK_NAME = "lock"
_HELD_ELSEWHERE = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)


class Lock(Enum):
    """How an attempt to lock went. Some network file systems have no locks."""

    HELD = auto()
    BUSY = auto()
    UNSUPPORTED = auto()


@contextmanager
def try_lock(path: Path) -> Iterator[Lock]:
    """Lock the file, without waiting, against other processes and threads. It exists only meanwhile."""
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        state = _lock(descriptor)
        with suppress(FileNotFoundError):  # its last holder may have removed the file since it was opened
            if state is not Lock.HELD or os.path.samestat(os.fstat(descriptor), path.stat()):
                break
        os.close(descriptor)
    try:
        yield state
    finally:
        # Windows removes no file that anyone has open. Elsewhere only the holder may remove it.
        if sys.platform == "win32":
            os.close(descriptor)
        if state is not Lock.BUSY:
            with suppress(OSError):
                path.unlink()
        if sys.platform != "win32":
            os.close(descriptor)


@contextmanager
def held_folder(parent: Path, prefix: str, mode: int = 0o777) -> Iterator[Path]:
    """Yield a new folder in ``parent`` that holds only its lock, and remove it afterwards."""
    while True:
        folder = parent / f"{prefix}{uuid.uuid4().hex[:8]}"
        folder.mkdir(mode, parents=True)
        yielded = False
        try:
            with try_lock(folder / _LOCK_NAME) as state:
                if state is Lock.BUSY:  # a sweep came between making and locking it
                    continue
                yielded = True
                try:
                    yield folder
                finally:
                    _empty(folder)
                return
        except FileNotFoundError:
            if yielded or folder.exists():
                raise
        finally:
            with suppress(OSError):
                folder.rmdir()


def sweep(parent: Path, prefix: str) -> None:
    """Remove this user's held folders whose process has died."""
    folders: list[Path] = []
    with suppress(OSError):
        folders = [path for path in parent.glob(f"{prefix}*") if _is_own_folder(path, prefix)]
    for folder in folders:
        with suppress(OSError):
            with try_lock(folder / _LOCK_NAME) as state:
                if state is Lock.HELD:
                    _empty(folder)
            if state is Lock.HELD:
                folder.rmdir()


def _lock(descriptor: int) -> Lock:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return Lock.BUSY if error.errno in _HELD_ELSEWHERE else Lock.UNSUPPORTED
    return Lock.HELD


def _is_own_folder(path: Path, prefix: str) -> bool:
    if not re.fullmatch("[0-9a-f]{8}", path.name.removeprefix(prefix)) or path.is_symlink():
        return False
    with suppress(OSError):
        return path.is_dir() and (not hasattr(os, "getuid") or path.stat().st_uid == os.getuid())
    return False


def _empty(folder: Path) -> None:
    """Remove all but the lock. What cannot be removed now is left to a later sweep."""
    for path in folder.glob("*"):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        elif path.name != _LOCK_NAME:
            with suppress(OSError):
                path.unlink()

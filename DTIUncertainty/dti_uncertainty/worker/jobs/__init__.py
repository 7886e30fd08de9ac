"""What the worker can be asked for. The job "planning.plan" is the ``@job`` function ``plan`` in planning.py.

A job takes a progress callback and keyword arguments. Arguments and results are what the codec can carry.
"""

import importlib
import threading
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...workflows.keeping import Kept, Store, keeping_in

Function = TypeVar("Function", bound=Callable[..., Any])

MEMORY_LIMIT_BYTES = 1536 * 2**20

STORE = Store(MEMORY_LIMIT_BYTES)
"""All that the worker keeps between jobs: the scans it was sent, their preparation, and their tracts."""

ANNOUNCER: ContextVar[Callable[[Any], None]] = ContextVar("announcer", default=lambda _part: None)
"""The function by which the running job sends its client a part of its result ahead of the rest."""

_JOBS: dict[str, Callable[..., Any]] = {}
_importing = threading.Lock()


def job(function: Function) -> Function:
    """Offer a function as a job. The workflows that it calls keep their results in ``STORE``."""
    _JOBS[f"{function.__module__.rpartition('.')[2]}.{function.__name__}"] = keeping_in(STORE)(function)
    return function


def find(name: str) -> Callable[..., Any]:
    """Return the job of this name. Its module is imported on first use, by one thread at a time."""
    if name not in _JOBS:
        with _importing:
            importlib.import_module(f"{__name__}.{name.partition('.')[0]}")
    return _JOBS[name]


def hold(place: str, key: str, value: object) -> None:
    """Keep a tool that follows the mouse under the client's key, in place of the last one of its kind."""
    STORE.put(place, Kept(value, key), even_if_too_large=True)


def held(place: str, key: str) -> Any:
    """Return what ``hold`` was given with this key, or None if it has been dropped since."""
    kept = STORE.get(place)
    return kept.value if kept and kept.fingerprint == key else None


def release(place: str, key: str) -> None:
    """Free what ``hold`` was given with this key."""
    if held(place, key) is not None:
        STORE.drop(place)


def load_scan(scan: DWI | Path) -> DWI:
    """Return what ``load_source`` does, but refuse tensors: the job needs the measured signal."""
    if not isinstance(source := load_source(scan), DWI):
        raise InputError(
            f"{scan} holds tensors, and this needs the measured signal. Choose the diffusion scan."
        )
    return source


def load_source(scan: DWI | Volume | Path) -> DWI | Volume:
    """Return the scan or tensors, or those at the path. Files are read again only if they have changed."""
    from ...workflows.preparation import PreparedScan  # numba is slow to import

    with keeping_in(STORE):
        return PreparedScan.of(scan, Settings()).source()

"""What the worker can be asked for. The job "planning.plan" is the ``@job`` function ``plan`` in planning.py.

A job takes a progress callback and keyword arguments. Arguments and results are what the codec can carry.
"""

import functools
import importlib
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ...model.errors import InputError
from ...model.files.fingerprint import fingerprint, input_files
from ...model.files.paths import bare_name, split_choice
from ...model.geometry.grid import Volume
from ...model.scans.dwi import DWI

Function = TypeVar("Function", bound=Callable[..., Any])

_JOBS: dict[str, Callable[..., Any]] = {}
_importing = threading.Lock()


def job(function: Function) -> Function:
    """Offer a function as a job."""
    _JOBS[f"{function.__module__.rpartition('.')[2]}.{function.__name__}"] = function
    return function


def find(name: str) -> Callable[..., Any]:
    """The job of this name. Its module is imported on first use, by one thread at a time."""
    if name not in _JOBS:
        with _importing:
            importlib.import_module(f"{__name__}.{name.partition('.')[0]}")
    return _JOBS[name]


def load_scan(scan: DWI | Path) -> DWI:
    """As ``load_source``, for jobs that need the measured signal."""
    if not isinstance(source := load_source(scan), DWI):
        raise InputError(
            f"{scan} holds tensors, and this needs the measured signal. Choose the diffusion scan."
        )
    return source


def load_source(scan: DWI | Volume | Path) -> DWI | Volume:
    """The scan or tensors, or the path's. The last one read is kept until any of its files changes."""
    if not isinstance(scan, Path):
        return scan
    path = split_choice(scan)[0]
    try:
        sidecars = filter(Path.is_file, [path.parent / f"{bare_name(path)}.json"])  # it names the patient
        content = fingerprint([*input_files(path), *sidecars])
    except (OSError, InputError):  # the reader says what is wrong
        return _read.__wrapped__(scan, "")
    return _read(scan, content)


@functools.lru_cache(maxsize=1)
def _read(path: Path, _fingerprint: str) -> DWI | Volume:
    from ...formats.scan import read_source

    return read_source(path)

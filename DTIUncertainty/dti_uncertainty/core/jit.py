"""How kernels are compiled and cached.

Kernels release the GIL and allocate nothing: callers hand them their scratch arrays, which keeps reference
counting out of the inner loops. There is no fast-math, so a vectorized loop and its scalar tail agree to
the bit, and results do not depend on how work is divided.
"""

import functools
import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import overload

OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INNER = {**OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _ForgivingCache(FunctionCache):
    """Numba's cache, except that a damaged file is compiled again and a full disk stops nothing."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)
            return
        with suppress(OSError):
            # A damaged index goes with its data files, whose numbers a new index would give out again.
            for path in list(Path(self.cache_path).iterdir()):
                if path.name.startswith(f"{self._impl.filename_base}."):
                    path.unlink()
            super().save_overload(signature, compiled)


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point that Python calls. Compiled on first use, then cached on disk.

    Numba notices a change to the kernel's own file only, and would return stale code after a change to a
    function that the kernel calls. So the cache folder is named by a hash of every file it can reach.
    """
    folder = _cache_folder(Path(inspect.getfile(function)))
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compiled = numba.njit(**OPTIONS)(function)
        if folder and not numba.config.DISABLE_JIT:
            compiled._cache = _ForgivingCache(function)
        return compiled
    finally:
        numba.config.CACHE_DIR = previous


def inner(function: Callable[..., Any]) -> Any:
    """A function that only kernels call."""
    return numba.njit(**_INNER)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A small function that only kernels call, merged into its caller so that the loop can vectorize."""
    return numba.njit(forceinline=True, **_INNER)(function)


def implements(generic: Callable[..., Any], kind: type) -> Callable[[Any], Any]:
    """Kernels get the decorated function for ``generic`` when its first argument is this NamedTuple.

    Unlike a function passed as an argument, this leaves the calling kernel cacheable.
    """

    def register(function: Any) -> Any:
        @overload(generic, jit_options=OPTIONS, strict=False)
        def choose(*arguments: Any) -> Any:
            return function if arguments[0].instance_class is kind else None

        return function

    return register


def cache_root() -> Path:
    """Where compiled kernels are kept. It holds no patient data and may be deleted at any time."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "dti-uncertainty"
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or usual).expanduser() / "dti-uncertainty"


@functools.cache
def _cache_folder(source: Path) -> Path | None:
    """None if it cannot be written: numba's fallback folders are not keyed by the hash."""
    reached, waiting = set(), [source]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _relative_imports(path)
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(reached))).hexdigest()
    try:
        folder = cache_root() / f"{source.stem}-{digest[:16]}"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@functools.cache
def _relative_imports(source: Path) -> list[Path]:
    """The files that it imports at its top level. Parsing them all would add 0.2 s to every start."""
    found = []
    for dots, module, names in _RELATIVE_IMPORT.findall(re.sub("#.*", "", source.read_text("utf-8"))):
        target = source.parents[len(dots) - 1].joinpath(*module.split("."))
        found += [target.with_suffix(".py"), *(target / f"{name}.py" for name in re.findall(r"\w+", names))]
    return [path for path in found if path.is_file()]

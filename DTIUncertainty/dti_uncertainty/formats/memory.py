"""How much memory a file may take when it is read, and giving freed memory back."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from ..model.errors import InputError

_CONTROL_GROUPS = Path("/sys/fs/cgroup")


def check_memory(needed_bytes: float, remedy: str) -> None:
    """Refuse what would not fit. An allocation is no test: it succeeds, and the process is killed later."""
    if needed_bytes > (available := available_bytes()):
        raise InputError(
            f"Reading it needs {needed_bytes / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB are at "
            f"hand. {remedy}"
        )


def available_bytes() -> int:
    """Return the free memory and swap, or the limit of the container or cluster job if that is lower."""
    return min([psutil.virtual_memory().available + psutil.swap_memory().free, *_group_limits()])


def give_back_memory() -> None:
    """Return freed memory to the system. The GNU C library keeps it for each thread that once used it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def _group_limits() -> list[int]:
    """Return the memory limits of this process's Linux control group and of those above it."""
    files = [_CONTROL_GROUPS / "memory.max", _CONTROL_GROUPS / "memory/memory.limit_in_bytes"]
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text(encoding="utf-8").strip().rpartition(":/")[2])
        files += [_CONTROL_GROUPS / group / "memory.max" for group in (own, *own.parents)]
    limits = []
    for file in files:
        with suppress(OSError, ValueError):
            limits.append(int(file.read_bytes()))
    return limits

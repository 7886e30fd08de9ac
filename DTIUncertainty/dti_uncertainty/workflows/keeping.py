"""Results that are kept by the fingerprint of what they depend on, so that no work is done twice."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.files.fingerprint import content_fingerprint
from ..model.progress import Progress, silent

WAITING = "Waiting for another job on this scan"
_WAIT_SECONDS = 0.1
_ENTRY_BYTES = 1 << 12  # what a result counts beside its arrays, so that small ones cannot pile up


@dataclass(frozen=True, eq=False)
class Kept:
    """A value that nobody may change, and a fingerprint that only equal values share."""

    value: Any
    fingerprint: str


class Store:
    """Keeps results within a memory limit, and drops those first that have gone unused the longest.

    Any number of threads may use it. Each array counts once, however many results share it.
    """

    def __init__(self, limit_bytes: float = np.inf) -> None:
        self.limit_bytes = limit_bytes
        self._entries: dict[str, tuple[Kept, dict[int, int]]] = {}  # in the order of their last use
        self._being_made: dict[str, threading.Event] = {}
        self._lock = threading.RLock()

    @property
    def size_bytes(self) -> int:
        """The memory that the kept results held when they were put in."""
        with self._lock:
            arrays = {place: size for _, sizes in self._entries.values() for place, size in sizes.items()}
            return sum(arrays.values()) + _ENTRY_BYTES * len(self._entries)

    def get(self, key: str) -> Kept | None:
        """Return what is kept under the key, or None if it was never kept or has been dropped."""
        with self._lock:
            if key not in self._entries:
                return None
            self._entries[key] = self._entries.pop(key)
            return self._entries[key][0]

    def put(self, key: str, kept: Kept, *, even_if_too_large: bool = False) -> None:
        """Keep a result, and drop others to make room. One that alone exceeds the limit is not kept."""
        sizes = _array_sizes(kept.value)
        with self._lock:
            self.drop(key)
            if even_if_too_large or sum(sizes.values()) + _ENTRY_BYTES <= self.limit_bytes:
                self._entries[key] = kept, sizes
            while len(self._entries) > 1 and self.size_bytes > self.limit_bytes:
                self.drop(next(iter(self._entries)))

    def drop(self, key: str) -> None:
        """Free what is kept under the key, if anything is."""
        with self._lock:
            self._entries.pop(key, None)

    def get_or_make(self, key: str, make: Callable[[], Kept], progress: Progress = silent) -> Kept:
        """Return what is kept under the key, making it first if need be.

        While one thread makes it, the others wait and call ``progress``, which can cancel them. If that
        thread fails or is cancelled, nothing is kept, and one of the others makes it instead.
        """
        while True:
            with self._lock:
                if kept := self.get(key):
                    return kept
                if (finished := self._being_made.get(key)) is None:
                    finished = self._being_made[key] = threading.Event()
                    break
            while not finished.wait(_WAIT_SECONDS):
                progress(WAITING, 0, 0)
        try:
            self.put(key, kept := make())
            return kept
        finally:
            with self._lock:
                del self._being_made[key]
            finished.set()

    def fingerprint_of(self, value: object) -> str:
        """Return a value's fingerprint. A scan or image that is kept here is not read through again."""
        if hasattr(value, "grid") or hasattr(value, "volume"):
            with self._lock:
                for kept, _ in self._entries.values():
                    if kept.value is value:
                        return kept.fingerprint
        return content_fingerprint(value)


_shared_store: ContextVar[Store | None] = ContextVar("shared_store", default=None)


@contextmanager
def keeping_in(store: Store) -> Iterator[None]:
    """Make the workflows that this thread calls within the block keep their results in one store."""
    token = _shared_store.set(store)
    try:
        yield
    finally:
        _shared_store.reset(token)


def shared_store() -> Store | None:
    """Return the store of the enclosing ``keeping_in``, or None outside any."""
    return _shared_store.get()


def _array_sizes(value: object) -> dict[int, int]:
    """Return the bytes of each array that a value holds, by the identity of the array that owns them."""
    sizes, seen, waiting = {}, set(), [value]
    while waiting:
        if id(item := waiting.pop()) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            while isinstance(item.base, np.ndarray):
                item = item.base
            sizes[id(item)] = item.nbytes
        elif isinstance(item, tuple | list | dict):
            waiting += list(item.values() if isinstance(item, dict) else item)
        elif type(item).__module__.startswith(__name__.partition(".")[0]) and not isinstance(item, Store):
            waiting += list(getattr(item, "__dict__", {}).values())
    return sizes

"""The marks of everything that a comparison depends on."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.files.paths import existing_paths
from ...model.tracking.settings import Settings
from ..explorer import state as explorer
from ..explorer.sources import SourceCache
from ..input_marks import UNREADABLE, file_mark, node_mark
from ..marks import Marks, values_mark
from ..owned import Node
from ..planning.case import Source
from ..watching import ModifiedWatch
from .inputs import Inputs, voxel_sizes

_MOST_PROTOCOL_BYTES = 1 << 22


class InputMarks:
    """Keeps each node's mark until the node is edited. ``edited`` hears of that, and of a changed plan."""

    def __init__(self, edited: Callable[[], None]) -> None:
        self._cache, self._plan = SourceCache(node_mark, edited), ModifiedWatch(edited)

    def of(self, inputs: Inputs, plan_owner: Node | None, sampled: bool) -> Marks:
        """As the inputs are now."""
        choices, plan, used = inputs.choices, inputs.plan, []

        def mark(source: Source) -> np.ndarray:
            if source.node is None:
                return np.empty(0)
            used.append(explorer.Source(source.node, source.segment_id))
            return self._cache.get(used[-1])

        scans = [
            mark(Source(s.scan_node)) if s.scan_node else file_mark(s.scan_file, sampled)
            for s in inputs.scans
        ]
        marks = {
            "scans": np.concatenate([[len(scans)], *scans]),
            "registration": values_mark(choices.register or not choices.scans),
            "methods": values_mark(choices.methods),
            "voxel sizes": _sizes_mark(choices.voxel_sizes),
            "tumor": mark(inputs.tumor),
        }
        if choices.from_file:
            marks["protocol file"] = _protocol_mark(Path(choices.protocol_file), sampled)
        else:
            shape = values_mark([(t.name, [slot.role for slot in t.slots]) for t in plan.tracts])
            marks["tracts"] = np.concatenate([shape, *(mark(s.source) for t in plan.tracts for s in t.slots)])
            marks["settings"] = _settings_mark(plan.settings, bool(choices.methods))
        self._cache.keep_only(used)
        self._plan.follow(plan_owner)
        return marks

    def close(self) -> None:
        """Watch nothing."""
        self._cache.keep_only([])
        self._plan.follow(None)


def _settings_mark(settings: Settings, has_methods: bool) -> np.ndarray:
    """Defaults are left out, so that a later release may add settings."""
    entries = [e for e in Settings.declarations() if e.group != "machine"]
    own = {e.name: getattr(settings, e.name) for e in entries if getattr(settings, e.name) != e.default}
    return values_mark({name: value for name, value in own.items() if name != "method" or not has_methods})


def _sizes_mark(text: str) -> np.ndarray:
    try:
        return values_mark(voxel_sizes(text))
    except InputError:
        return values_mark(text)


def _protocol_mark(path: Path, sampled: bool) -> np.ndarray:
    """Of its content, and of every file that it names."""
    try:
        if not path.is_file() or path.stat().st_size > _MOST_PROTOCOL_BYTES:
            return UNREADABLE
        content = json.loads(path.read_bytes())
        files = [file for text in _texts(content) for file, _ in existing_paths(text, path.parent)]
        return np.concatenate(
            [values_mark(content), *(file_mark(str(file), sampled) for file in files if file.is_file())]
        )
    except (OSError, ValueError, RecursionError):
        return UNREADABLE


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)

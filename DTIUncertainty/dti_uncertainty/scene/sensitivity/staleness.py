"""The marks of everything that a threshold plane depends on. The two thresholds themselves have no say."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.analysis.sensitivity import ANISOTROPY_SETTINGS
from ...model.tracking.settings import Settings
from ..explorer import state as explorer
from ..explorer.sources import SourceCache
from ..input_marks import file_mark, node_mark
from ..marks import Marks, values_mark
from ..planning.case import Source
from ..tracking.state import State
from .state import Choices


def other_settings(settings: Settings, anisotropy: str) -> dict[str, Any]:
    """Those that bear on the plane. Defaults are left out, so that a later release may add settings."""
    plain = replace(settings, method=settings.direction_rule)
    varied = ANISOTROPY_SETTINGS[anisotropy], "max_angle"
    entries = [entry for entry in plain.offered() if entry.group != "distance" and entry.name not in varied]
    return {e.name: getattr(plain, e.name) for e in entries if getattr(plain, e.name) != e.default}


class InputMarks:
    """Keeps each node's mark until the node is edited, which ``edited`` hears of."""

    def __init__(self, edited: Callable[[], None]) -> None:
        self._cache = SourceCache(node_mark, edited)

    def of(self, state: State, choices: Choices, sampled: bool = False) -> Marks:
        """As the inputs are now."""
        groups = {
            "scan": [Source(state.scan_node)],
            "regions": [slot.source for term in state.terms for slot in term],
            "mask": [state.mask],
            "tumor": [choices.tumor],
        }
        sources = {
            name: [explorer.Source(s.node, s.segment_id) for s in group if s.node is not None]
            for name, group in groups.items()
        }
        self._cache.keep_only([source for group in sources.values() for source in group])
        marks = {name: np.concatenate([[], *map(self._cache.get, group)]) for name, group in sources.items()}
        marks["regions"] = np.r_[marks["regions"], values_mark([(t[0].role, len(t)) for t in state.terms])]
        if state.scan_node is None:
            marks["scan"] = file_mark(state.scan_file, sampled)
        marks["settings"] = values_mark(other_settings(state.settings, choices.plane.anisotropy))
        marks["range of thresholds"] = values_mark(choices.plane.anisotropy, *map(list, choices.plane.axes()))
        return marks

    def close(self) -> None:
        """Watch nothing."""
        self._cache.keep_only([])

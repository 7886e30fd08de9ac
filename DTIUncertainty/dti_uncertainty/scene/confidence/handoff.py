"""How another module opens fibers in the confidence module."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from ...model.styles.intervals import Interval, IntervalStyle
from ...model.tracking.confidence import CONFIDENCE_ARRAY
from ..explorer.state import Source
from ..owned import Node
from .state import state_to_change, write_state

_AGREEMENT_BOUNDS = (0.0, 0.75, 0.9, 0.99, 1.0)


def show_confidence(scene: Any, fibers: Node) -> None:
    """Choose a plan's fibers, and with them its tumor. The module draws them when it is entered."""
    state = state_to_change(scene)
    write_state(scene, replace(state, fibers=fibers, score=CONFIDENCE_ARRAY, tumor=None, shown=True))


def show_agreement(scene: Any, fibers: Node, tumor: Source | None) -> None:
    """Choose a comparison's pooled fibers. Many agree fully, so the intervals are not by rank."""
    show_confidence(scene, fibers)
    state = state_to_change(scene)
    intervals = tuple(Interval(low=low, high=high) for low, high in pairwise(_AGREEMENT_BOUNDS))
    style = IntervalStyle(intervals, "confidence").with_preset(state.preset)
    write_state(scene, replace(state, tumor=tumor, style=style))

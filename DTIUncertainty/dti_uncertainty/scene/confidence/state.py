"""What the module was asked to show. It lives in one node, and so returns with a saved scene."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

from ...model.styles.intervals import (
    DEFAULT_PERCENTAGES,
    DIVISIONS,
    PRESETS,
    Interval,
    IntervalStyle,
    Lens,
    interval_style,
)
from ...model.tracking.confidence import CONFIDENCE_ARRAY
from ..module.sources import Source
from ..module.state import ModuleState, stored_source
from ..mrml.owned import Node

_AGREEMENT_BOUNDS = (0.0, 0.75, 0.9, 0.99, 1.0)


@dataclass(frozen=True)
class State(ModuleState):
    """``division``, ``percentages`` and ``preset`` were chosen last; ``style`` may have been edited since."""

    MODULE, TITLE = "DTIConfidence", "Confidence intervals"

    fibers: Node | None = None
    score: str = CONFIDENCE_ARRAY
    tumor: Source | None = None
    shown: bool = True
    contours: bool = True
    style: IntervalStyle = field(default_factory=interval_style)
    division: str = DIVISIONS[0]
    percentages: tuple[float, ...] = DEFAULT_PERCENTAGES
    preset: str = PRESETS[0]
    lens: Lens | None = None
    lens_on: bool = False
    lens_locked: bool = False

    @property
    def has_division(self) -> bool:
        """Whether the bounds are still those of ``division``."""
        divided = interval_style(self.division, len(self.style.intervals), self.percentages)
        return divided == self.style.with_preset(PRESETS[0])

    @property
    def has_preset(self) -> bool:
        """Whether the intervals still look as ``preset`` has them."""
        return self.style == self.style.with_preset(self.preset)

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return {"fibers": "input.fibers", "tumor": stored_source("input.tumor", stored["segment"])}

    def checked(self) -> Self:
        """The state without a tumor that has left the scene."""
        interval_style(self.division, 1, self.percentages, self.preset)  # refuses what is unknown
        return replace(self, tumor=self.tumor.present() if self.tumor and self.tumor.segment_id else None)


def show_confidence(scene: Any, fibers: Node) -> None:
    """Choose a plan's fibers, and with them its tumor. The module draws them when it is entered."""
    replace(State.in_scene(scene), fibers=fibers, score=CONFIDENCE_ARRAY, tumor=None, shown=True).put(scene)


def show_agreement(scene: Any, fibers: Node, tumor: Source | None) -> None:
    """Choose a comparison's pooled fibers. Many agree fully, so the intervals are not by rank."""
    show_confidence(scene, fibers)
    state = State.in_scene(scene)
    intervals = tuple(Interval(low=low, high=high) for low, high in pairwise(_AGREEMENT_BOUNDS))
    style = IntervalStyle(intervals, "confidence").with_preset(state.preset)
    replace(state, tumor=tumor, style=style).put(scene)

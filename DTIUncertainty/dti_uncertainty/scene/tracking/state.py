"""What the user has chosen in the tracking module. Each bundle keeps the state with which it was tracked."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from ...model.errors import InputError
from ...model.geometry.region import AnyOf, Region, Tract
from ...model.styles.fiber_style import FiberStyle
from ...model.tracking.settings import Settings
from ..module.sources import ROLE_LABELS, Scan, Slot, Source, tract_through
from ..module.state import ModuleState, stored_source
from ..mrml.owned import Node

MOST_FAN = 200

Term = tuple[Slot, ...]
"""Regions of one role that are joined by OR."""


@dataclass(frozen=True)
class State(Scan, ModuleState):
    """The first term is the seed. ``fan`` counts the bootstrap fibers around the live fiber.

    ``planned`` names the plan's tract from which the regions were copied.
    """

    MODULE, TITLE = "DTITracking", "Tracking"

    terms: tuple[Term, ...] = ((Slot("seed"),),)
    settings: Settings = field(default_factory=lambda: Settings(method="deterministic"))
    style: FiberStyle = field(default_factory=FiberStyle)
    live_point: Node | None = None
    fan: int = 0
    mask: Source = field(default_factory=Source)
    planned: str = ""

    def mask_region(self) -> Region | None:
        """The anatomical mask outside which fibers stop, or None for the brain."""
        return None if self.mask.node is None else self.mask.region("The mask")

    def tract(self, name: str) -> Tract:
        """The tract with its regions. An empty slot is refused: leaving it out would give another tract."""
        parts = [
            tuple(s.source.region(f"A {ROLE_LABELS[s.role]} region") for s in term) for term in self.terms
        ]
        regions = (either[0] if len(either) == 1 else AnyOf(either) for either in parts)
        return tract_through(name, zip((term[0].role for term in self.terms), regions, strict=True))

    def with_slot(self, term: int, place: int, slot: Slot | None) -> tuple[Term, ...]:
        """The terms with one slot replaced, removed, or added at a term's end."""
        old = self.terms[term]
        new = (*old[:place], *([slot] if slot else []), *old[place + 1 :])
        return (*self.terms[:term], *([new] if new else []), *self.terms[term + 1 :])

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        terms = [
            [
                {"role": role, "source": stored_source(f"input.region{t}-{n}", key)}
                for n, key in enumerate(keys)
            ]
            for t, (role, keys) in enumerate(stored["terms"])
        ]
        mask = stored_source("input.mask", stored["mask_segment"])
        return {"scan_node": "input.scan", "live_point": "input.point", "terms": terms, "mask": mask}

    def checked(self) -> Self:
        if not all(self.terms) or self.terms[0][0].role != "seed":
            raise InputError("its regions do not begin with a seed")
        return replace(self, fan=min(max(self.fan, 0), MOST_FAN))

"""What the user has chosen, and how a node keeps it: the page's own, or a bundle's as it was tracked."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.geometry.region import AnyOf, Region, Tract
from ...model.scans.dwi import DWI
from ...model.styles.fiber_style import FiberStyle
from ...model.tracking.settings import Settings
from ..owned import Node
from ..planning.case import ROLE_LABELS, Case, Slot, Source
from ..state_node import reading_stored, stored_input, write_stored
from ..tensors import TENSOR_CLASS, tensors_from_node

STATE_FORMAT = 1
MODULE = "DTITracking"
MOST_FAN = 200

Term = tuple[Slot, ...]
"""Regions of one role that are joined by OR."""


@dataclass(frozen=True)
class State:
    """The first term is the seed. ``fan`` counts the bootstrap fibers around the live fiber."""

    scan_node: Node | None = None
    scan_file: str = ""
    terms: tuple[Term, ...] = ((Slot("seed"),),)
    settings: Settings = field(default_factory=lambda: Settings(method="deterministic"))
    style: FiberStyle = field(default_factory=FiberStyle)
    live_point: Node | None = None
    fan: int = 0
    mask: Source = field(default_factory=Source)

    @property
    def has_scan(self) -> bool:
        """Whether a node or a file is chosen."""
        return self.scan_node is not None or bool(self.scan_file)

    def scan(self) -> DWI | Volume | Path:
        """What the worker takes as a scan."""
        if self.scan_node is not None and self.scan_node.IsA(TENSOR_CLASS):
            return tensors_from_node(self.scan_node)
        return Case(self.scan_node, self.scan_file).scan()

    def mask_region(self) -> Region | None:
        """The anatomical mask outside which fibers stop, or None for the brain."""
        return None if self.mask.node is None else self.mask.region("The mask")

    def tract(self, name: str) -> Tract:
        """An empty slot is refused: leaving it out would quietly give another tract."""
        found: dict[str, list[Region]] = {role: [] for role in ROLE_LABELS}
        for term in self.terms:
            parts = tuple(slot.source.region(f"A {ROLE_LABELS[slot.role]} region") for slot in term)
            found[term[0].role].append(parts[0] if len(parts) == 1 else AnyOf(parts))
        return Tract(name, found["seed"][0], tuple(found["include"]), tuple(found["exclude"]))

    def with_slot(self, term: int, place: int, slot: Slot | None) -> tuple[Term, ...]:
        """The terms with one slot replaced, removed, or added at a term's end."""
        old = self.terms[term]
        new = (*old[:place], *([slot] if slot else []), *old[place + 1 :])
        return (*self.terms[:term], *([new] if new else []), *self.terms[term + 1 :])


def write_state(owner: Node, state: State) -> None:
    """Replace the owner's state."""
    nodes = {"scan": state.scan_node, "point": state.live_point, "mask": state.mask.node}
    nodes |= {
        f"region{t}-{n}": s.source.node for t, term in enumerate(state.terms) for n, s in enumerate(term)
    }
    stored = {
        "scan_file": state.scan_file,
        "terms": [[term[0].role, [slot.source.segment_id for slot in term]] for term in state.terms],
        "settings": state.settings.to_dict(),
        "style": state.style.to_dict(),
        "fan": state.fan,
        "mask_segment": state.mask.segment_id,
    }
    write_stored(owner, STATE_FORMAT, stored, nodes)


def read_state(owner: Node) -> State:
    """Inputs that have left the scene are None."""
    node = partial(stored_input, owner)
    with reading_stored(owner, STATE_FORMAT) as stored:
        terms = tuple(
            tuple(Slot(role, Source(node(f"region{t}-{n}"), key)) for n, key in enumerate(keys))
            for t, (role, keys) in enumerate(stored["terms"])
        )
        if terms[0][0].role != "seed" or any(term[0].role not in ROLE_LABELS for term in terms):
            raise InputError("it names a kind of region that this version lacks")
        settings, style = Settings.from_dict(stored["settings"]), FiberStyle.from_dict(stored["style"])
        fan = min(max(int(stored["fan"]), 0), MOST_FAN)
        mask = Source(node("mask"), str(stored["mask_segment"]))
        return State(node("scan"), str(stored["scan_file"]), terms, settings, style, node("point"), fan, mask)

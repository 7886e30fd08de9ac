"""What the user has chosen. It lives in one node, and so returns with a saved scene."""

from dataclasses import dataclass, field
from typing import Any

from ...model.analysis.boundary import BOUNDARY_METHODS, BoundarySettings
from ...model.analysis.profile import ProfileSettings
from ...model.declared import Declared
from ...model.errors import InputError
from ...model.tracking.settings import Settings
from ..owned import Node
from ..planning.case import ROLE_LABELS, Case, Slot, Source
from ..state_node import reading_stored, stored_input, write_stored

STATE_FORMAT = 1
MODULE = "DTIBundleAnalysis"
_NODES = ("scan_node", "fibers", "other", "scalars")
_PLAIN = (
    "scan_file",
    "orient",
    "drop_strays",
    "spacing_mm",
    "method",
    "spread",
    "measure",
    "plane",
    "see_through",
)
_DECLARED: dict[str, type[Declared]] = {
    "settings": Settings,
    "boundary": BoundarySettings,
    "profile": ProfileSettings,
}


@dataclass(frozen=True)
class State:
    """``other`` is the bundle whose profile is laid over that of ``fibers``; ``plane`` counts from 0.

    A ``spacing_mm`` of 0 leaves the fibers' points as they are.
    """

    scan_node: Node | None = None
    scan_file: str = ""
    fibers: Node | None = None
    other: Node | None = None
    scalars: Node | None = None
    regions: tuple[Slot, ...] = ()
    crop: tuple[Source, ...] = ()
    orient: bool = True
    drop_strays: bool = False
    spacing_mm: float = 0.0
    method: str = BOUNDARY_METHODS[0]
    spread: bool = False
    measure: str = "fa"
    plane: int = 0
    see_through: bool = False
    settings: Settings = field(default_factory=Settings)
    boundary: BoundarySettings = field(default_factory=BoundarySettings)
    profile: ProfileSettings = field(default_factory=ProfileSettings)

    @property
    def scan(self) -> Case:
        """The scan, in the form in which the planning module reads and marks it."""
        return Case(self.scan_node, self.scan_file)

    def sources(self) -> dict[str, Source]:
        """Every input, by the role under which it is stored."""
        sources = {name: Source(getattr(self, name)) for name in _NODES}
        sources |= {f"region{n}": slot.source for n, slot in enumerate(self.regions)}
        return sources | {f"crop{n}": source for n, source in enumerate(self.crop)}


def write_state(owner: Node, state: State) -> None:
    """Replace the owner's state."""
    stored = {
        "regions": [[slot.role, slot.source.segment_id] for slot in state.regions],
        "crop": [source.segment_id for source in state.crop],
        **{name: getattr(state, name) for name in _PLAIN},
        **{name: getattr(state, name).to_dict() for name in _DECLARED},
    }
    write_stored(owner, STATE_FORMAT, stored, {role: each.node for role, each in state.sources().items()})


def read_state(owner: Node) -> State:
    """Inputs that have left the scene are None."""

    def source(role: str, segment_id: str) -> Source:
        return Source(stored_input(owner, role), segment_id)

    with reading_stored(owner, STATE_FORMAT) as stored:
        regions = [Slot(role, source(f"region{n}", key)) for n, (role, key) in enumerate(stored["regions"])]
        if stored["method"] not in BOUNDARY_METHODS or any(slot.role not in ROLE_LABELS for slot in regions):
            raise InputError("it names a method or a kind of region that this version lacks")
        fields: dict[str, Any] = {name: stored_input(owner, name) for name in _NODES}
        fields |= {name: type(getattr(State, name))(stored[name]) for name in _PLAIN}
        fields |= {name: kind.from_dict(stored[name]) for name, kind in _DECLARED.items()}
        crop = (source(f"crop{n}", key) for n, key in enumerate(stored["crop"]))
        return State(regions=tuple(regions), crop=tuple(crop), **fields)

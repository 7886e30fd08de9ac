"""What the user has chosen, and how the module's node keeps it."""

from dataclasses import dataclass, field

from ...model.errors import InputError
from ...model.styles.glyphs import GlyphSettings
from ...model.styles.maps import MAP_TITLES
from ...model.tracking.settings import Settings
from ..owned import Node
from ..planning.case import Source
from ..state_node import reading_stored, stored_input, write_stored

STATE_FORMAT = 1
MODULE = "DTIGlyphs"


@dataclass(frozen=True)
class State:
    """``map`` is '' for none. Glyphs lie on the slice view whose layout name is ``view``; with '', in 3D."""

    scan_node: Node | None = None
    scan_file: str = ""
    map: str = "colour_fa"
    showing: bool = False
    view: str = "Red"
    region: Source = field(default_factory=Source)
    style: GlyphSettings = field(default_factory=GlyphSettings)
    settings: Settings = field(default_factory=Settings)

    @property
    def has_scan(self) -> bool:
        """Whether a node or a file is chosen."""
        return self.scan_node is not None or bool(self.scan_file)


def write_state(owner: Node, state: State) -> None:
    """Replace the owner's state."""
    stored = {name: getattr(state, name) for name in ("scan_file", "map", "showing", "view")}
    stored["segment"] = state.region.segment_id
    stored |= {"style": state.style.to_dict(), "settings": state.settings.to_dict()}
    write_stored(owner, STATE_FORMAT, stored, {"scan": state.scan_node, "region": state.region.node})


def read_state(owner: Node) -> State:
    """Inputs that have left the scene are None."""
    with reading_stored(owner, STATE_FORMAT) as stored:
        if stored["map"] not in ("", *MAP_TITLES):
            raise InputError("it names a map that this version lacks")
        return State(
            stored_input(owner, "scan"),
            str(stored["scan_file"]),
            stored["map"],
            bool(stored["showing"]),
            str(stored["view"]),
            Source(stored_input(owner, "region"), str(stored["segment"])),
            GlyphSettings.from_dict(stored["style"]),
            Settings.from_dict(stored["settings"]),
        )

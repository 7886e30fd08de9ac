"""What the user has chosen. It lives in one node, and so returns with a saved scene."""

from dataclasses import dataclass, field
from typing import Any

from ...model.scans.phantom import PhantomSettings
from ..owned import Node
from ..state_node import reading_stored, stored_input, write_stored

MODULE = "DTIPhantom"
STATE_FORMAT = 1
TISSUES = {"white": "White matter", "grey": "Grey matter", "fluid": "Fluid"}
"""By the fields of ``State`` and of ``TissueMaps``."""

NODES = ("curve", *TISSUES, "fibers")
_FLAGS = ("own_curve", "own_tissue")


@dataclass(frozen=True)
class State:
    """``curve`` counts only with ``own_curve``, and the tissue volumes only with ``own_tissue``.

    ``fibers`` are measured against the true bundle whose name is ``bundle``, or else against the first.
    """

    settings: PhantomSettings = field(default_factory=PhantomSettings)
    own_curve: bool = False
    curve: Node | None = None
    own_tissue: bool = False
    white: Node | None = None
    grey: Node | None = None
    fluid: Node | None = None
    fibers: Node | None = None
    bundle: str = ""


def write_state(owner: Node, state: State) -> None:
    """Replace the owner's state."""
    stored = {name: getattr(state, name) for name in ("bundle", *_FLAGS)}
    stored["settings"] = state.settings.to_dict()
    write_stored(owner, STATE_FORMAT, stored, {name: getattr(state, name) for name in NODES})


def read_state(owner: Node) -> State:
    """Inputs that have left the scene are None."""
    with reading_stored(owner, STATE_FORMAT) as stored:
        fields: dict[str, Any] = {name: stored_input(owner, name) for name in NODES}
        fields |= {name: bool(stored[name]) for name in _FLAGS}
        return State(PhantomSettings.from_dict(stored["settings"]), bundle=str(stored["bundle"]), **fields)

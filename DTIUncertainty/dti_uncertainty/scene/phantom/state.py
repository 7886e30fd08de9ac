"""What the user has chosen. It lives in one node, and so returns with a saved scene."""

import json
from dataclasses import dataclass, field
from typing import Any

from ...model.errors import InputError
from ...model.phantom import PhantomSettings
from ..owned import Node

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


def add_owner(scene: Any) -> Node:
    """A node for a new state."""
    owner = scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode", "Phantom")
    owner.SetModuleName(MODULE)
    write_state(owner, State())
    return owner


def write_state(owner: Node, state: State) -> None:
    """Replace the owner's state."""
    for name in NODES:
        node = getattr(state, name)
        owner.SetNodeReferenceID(f"input.{name}", None if node is None else node.GetID())
    stored = {"format": STATE_FORMAT, "settings": state.settings.to_dict(), "bundle": state.bundle}
    owner.SetParameter("state", json.dumps(stored | {name: getattr(state, name) for name in _FLAGS}))


def read_state(owner: Node) -> State:
    """Inputs that have left the scene are None."""
    try:
        stored = json.loads(owner.GetParameter("state"))
        if stored["format"] != STATE_FORMAT:
            raise InputError(f"they have format {stored['format']}, and this version reads {STATE_FORMAT}")
        fields: dict[str, Any] = {name: owner.GetNodeReference(f"input.{name}") for name in NODES}
        fields |= {name: bool(stored[name]) for name in _FLAGS}
        return State(PhantomSettings.from_dict(stored["settings"]), bundle=str(stored["bundle"]), **fields)
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"The phantom's settings in this scene cannot be read ({error}). Choose them again."
        ) from error

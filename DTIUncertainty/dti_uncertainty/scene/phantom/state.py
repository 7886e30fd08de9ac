"""What the user has chosen in the phantom module, and how that becomes a phantom's recipe."""

from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.scans.phantom import PhantomSettings, TissueMaps
from ..module.state import Input, ModuleState
from ..mrml.inputs import placed_points, volume_from_node
from ..mrml.owned import Node

TISSUES = {"white": "White matter", "grey": "Grey matter", "fluid": "Fluid"}
"""By the fields of ``State`` and of ``TissueMaps``."""

_PHANTOM = ("phantom",)


def _control_points(curve: Node | None) -> np.ndarray:
    points = [] if curve is None else placed_points(curve)
    if curve is None or len(points) < 2:
        raise InputError("The backbone needs a curve of two or more points. Choose or draw one.")
    return np.array(points + points[:1] if curve.GetCurveClosed() else points)


def _curve_mark(state: "State") -> np.ndarray:
    return _control_points(state.curve).ravel()


@dataclass(frozen=True)
class State(ModuleState):
    """``curve`` counts only with ``own_curve``, and the tissue volumes only with ``own_tissue``.

    ``fibers`` are measured against the true bundle whose name is ``bundle``, or else against the first.
    """

    MODULE, TITLE = "DTIPhantom", "Phantom"

    settings: Annotated[PhantomSettings, Input("settings", _PHANTOM)] = field(default_factory=PhantomSettings)
    own_curve: bool = False
    curve: Annotated[Node | None, Input("curve", _PHANTOM, "own_curve", _curve_mark)] = None
    own_tissue: bool = False
    white: Annotated[Node | None, Input("white matter", _PHANTOM, "own_tissue")] = None
    grey: Annotated[Node | None, Input("grey matter", _PHANTOM, "own_tissue")] = None
    fluid: Annotated[Node | None, Input("fluid", _PHANTOM, "own_tissue")] = None
    fibers: Annotated[Node | None, Input("fibers", ("accuracy",))] = None
    bundle: str = ""

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return {name: f"input.{name}" for name in ("curve", *TISSUES, "fibers")}


def recipe(state: State) -> dict[str, Any]:
    """The keywords of ``workflows.phantom.phantom``. An input that is missing raises InputError."""
    maps = {name: _shares(volume_from_node(node)) for name, node in _tissue_nodes(state).items()}
    return {
        "settings": state.settings,
        "backbones": [_control_points(state.curve)] if state.own_curve else [],
        "maps": TissueMaps(**maps) if maps else None,
    }


def unused_settings(state: State) -> set[str]:
    """The names of the settings that have no say, given the other choices."""
    chosen = state.settings
    unused = {
        "preset": state.own_curve,
        "surroundings": state.own_tissue,
        "depth": chosen.tumor != "infiltrating",
        "edema_thickness": not chosen.free_water,
    }
    if chosen.tumor == "none":
        unused |= {entry.name: entry.name != "tumor" for entry in chosen.declarations("tumor")}
    return {name for name, is_unused in unused.items() if is_unused}


def _shares(volume: Volume) -> Volume:
    """A map that is stored from 0 to 255 is scaled down. Labels and percentages are left to be refused."""
    return Volume(volume.data / np.float32(255), volume.grid) if 200 <= volume.data.max() <= 255 else volume


def _tissue_nodes(state: State) -> dict[str, Node]:
    nodes = {name: getattr(state, name) for name in TISSUES} if state.own_tissue else {}
    if missing := [TISSUES[name].lower() for name, node in nodes.items() if node is None]:
        raise InputError(f"No volume is chosen for {' or '.join(missing)}. Choose all three tissue volumes.")
    return nodes

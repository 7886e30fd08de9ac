"""The inputs of a phantom, read from the scene in world space."""

from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.scans.phantom import TissueMaps
from ..inputs import placed_points, volume_from_node
from ..marks import Marks, values_mark, volume_mark
from ..owned import Node
from .state import TISSUES, State


def recipe(state: State) -> dict[str, Any]:
    """The keywords of ``workflows.phantom.phantom``. An input that is missing raises InputError."""
    maps = {name: _shares(volume_from_node(node)) for name, node in _tissue_nodes(state).items()}
    return {
        "settings": state.settings,
        "backbones": [_control_points(state.curve)] if state.own_curve else [],
        "maps": TissueMaps(**maps) if maps else None,
    }


def recipe_marks(state: State) -> Marks:
    """Of all that ``recipe`` reads."""
    marks = {"settings": values_mark(state.settings.to_dict())}
    if state.own_curve:
        marks["curve"] = _control_points(state.curve).ravel()
    return marks | {TISSUES[name].lower(): volume_mark(node) for name, node in _tissue_nodes(state).items()}


def unused_settings(state: State) -> set[str]:
    """The names of those that have no say, given the other choices."""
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


def _control_points(curve: Node | None) -> np.ndarray:
    points = [] if curve is None else placed_points(curve)
    if curve is None or len(points) < 2:
        raise InputError("The backbone needs a curve of two or more points. Choose or draw one.")
    return np.array(points + points[:1] if curve.GetCurveClosed() else points)


def _shares(volume: Volume) -> Volume:
    """A map that is stored from 0 to 255 is scaled down. Labels and percentages are left to be refused."""
    return Volume(volume.data / np.float32(255), volume.grid) if 200 <= volume.data.max() <= 255 else volume


def _tissue_nodes(state: State) -> dict[str, Node]:
    nodes = {name: getattr(state, name) for name in TISSUES} if state.own_tissue else {}
    if missing := [TISSUES[name].lower() for name, node in nodes.items() if node is None]:
        raise InputError(f"No volume is chosen for {' or '.join(missing)}. Choose all three tissue volumes.")
    return nodes

"""The worker's jobs, read from the inputs as they are now. An input that is missing raises InputError."""

from typing import Any

from ...model.analysis.profile import TENSOR_MEASURES
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.region import Region
from ..module.marks import marks_of
from ..module.sources import ROLE_LABELS
from ..module.store import Request
from ..mrml.inputs import bundle_from_node, volume_from_node
from ..mrml.owned import Node
from ..mrml.remarks import STALE
from .state import State


def edit(state: State) -> Request:
    """The request for a copy of the fibers on which all chosen tools have acted."""
    arguments = {
        "fibers": _fibers(state),
        "include": _regions(state, "include"),
        "exclude": _regions(state, "exclude"),
        "between": [source.region("A crop region") for source in state.crop] or None,
        "drop_strays": state.drop_strays,
        "orient": state.orient,
        "step_mm": state.spacing_mm or None,
    }
    return _request("edit", "edit", arguments, state)


def centerline(state: State) -> Request:
    """The request for the centerline of the chosen fibers."""
    return _request("centerline", "centerline", {"fibers": _fibers(state)}, state)


def boundary(state: State) -> Request:
    """The request for the fibers' boundary by the chosen method."""
    arguments = {
        "fibers": _fibers(state),
        "scan": state.scan(),
        "method": state.method,
        "chosen": state.boundary,
        "settings": state.settings,
        "spread": "spread" in state.boundary_groups(state.method),
    }
    return _request(state.method, "boundary", arguments, state)


def profile(state: State) -> Request:
    """The request for the profile of the chosen fibers, and of the other side's if there are any."""
    fibers, name = _fibers(state), _name(state.fibers)
    bundles, volumes = {name: fibers}, {}
    if state.other is not None:
        bundles[_apart(_name(state.other), name)] = bundle_from_node(state.other)
    if state.scalars is not None:
        volumes[_apart(_name(state.scalars), *TENSOR_MEASURES)] = volume_from_node(state.scalars)
    arguments = {
        "scan": state.scan(),
        "bundles": bundles,
        "chosen": state.profile,
        "settings": state.settings,
        "volumes": volumes,
    }
    return _request("profile", "profiles", arguments, state)


def _request(key: str, job: str, arguments: dict[str, Any], state: State) -> Request:
    return Request(
        f"bundles.{job}", arguments, key, marks_of(state.inputs(key)), state, (_name(state.fibers),)
    )


def _fibers(state: State) -> Bundle:
    if state.fibers is None:
        raise InputError("No fibers are chosen. Choose a fiber bundle, or load a file.")
    return bundle_from_node(state.fibers)


def _regions(state: State, role: str) -> list[Region]:
    subject = f"The {ROLE_LABELS[role]} region"
    return [slot.source.region(subject) for slot in state.regions if slot.role == role]


def _name(node: Node) -> str:
    return str(node.GetName() or "Unnamed").removesuffix(STALE)


def _apart(name: str, *taken: str) -> str:
    return f"{name} (2)" if name in taken else name

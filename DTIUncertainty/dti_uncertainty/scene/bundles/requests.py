"""The worker's jobs, read from the inputs as they are now. An input that is missing raises InputError."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.analysis.boundary import BOUNDARY_METHODS, BoundarySettings
from ...model.analysis.profile import TENSOR_MEASURES
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.region import Region
from ..inputs import bundle_from_node, volume_from_node
from ..marks import Marks, fibers_mark, region_mark, values_mark, volume_mark
from ..owned import Node
from ..planning.case import ROLE_LABELS
from ..planning.staleness import scan_mark
from ..store import STALE
from .state import State

SCAN_SETTINGS = ("fit_method", "realizations", "random_seed")
"""Those of ``Settings`` that boundaries and profiles use."""


@dataclass(frozen=True, eq=False)
class Request:
    """A job, and what was true when its arguments were read. Its result is kept under ``key``."""

    key: str
    job: str
    arguments: dict[str, Any]
    names: tuple[str, ...]
    marks: Marks
    fibers: Node = None


def edit(state: State) -> Request:
    """For the bundle tools."""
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
    """Of the chosen fibers."""
    return _request("centerline", "centerline", {"fibers": _fibers(state)}, state)


def boundary(state: State) -> Request:
    """By the chosen method."""
    arguments = {
        "fibers": _fibers(state),
        "scan": state.scan.scan(),
        "method": state.method,
        "chosen": state.boundary,
        "settings": state.settings,
        "spread": "spread" in boundary_groups(state.method, state),
    }
    return _request(state.method, "boundary", arguments, state)


def profile(state: State) -> Request:
    """Of the chosen fibers, and of the other side's if there are any."""
    fibers, name = _fibers(state), _name(state.fibers)
    bundles, volumes = {name: fibers}, {}
    if state.other is not None:
        bundles[_apart(_name(state.other), name)] = bundle_from_node(state.other)
    if state.scalars is not None:
        volumes[_apart(_name(state.scalars), *TENSOR_MEASURES)] = volume_from_node(state.scalars)
    arguments = {
        "scan": state.scan.scan(),
        "bundles": bundles,
        "chosen": state.profile,
        "settings": state.settings,
        "volumes": volumes,
    }
    return _request("profile", "profiles", arguments, state)


def boundary_groups(method: str, state: State) -> list[str]:
    """The groups of ``BoundarySettings`` that have a say."""
    return [method, "spread"] if method == "min-cut" and state.spread else [method]


def marks(key: str, state: State, sampled: bool = False) -> Marks:
    """Of just those inputs on which the result ``key`` depends."""
    found, settings = {"fibers": fibers_mark(state.fibers)}, state.settings
    if key == "edit":
        sources = [*(slot.source for slot in state.regions), *state.crop]
        roles = values_mark([slot.role for slot in state.regions])
        found["regions"] = np.concatenate([roles, *map(region_mark, sources)])
        found["settings"] = values_mark(state.orient, state.drop_strays, state.spacing_mm)
    elif key in BOUNDARY_METHODS:
        groups = boundary_groups(key, state)
        own = [getattr(state.boundary, entry.name) for entry in BoundarySettings.declarations(*groups)]
        seed = settings.random_seed if "spread" in groups else None
        found |= {
            "scan": scan_mark(state.scan, sampled),
            "settings": values_mark(own, settings.fit_method, seed),
        }
    elif key == "profile":
        shared = [getattr(settings, name) for name in SCAN_SETTINGS]
        found |= {
            "scan": scan_mark(state.scan, sampled),
            "settings": values_mark(state.profile.to_dict(), shared),
        }
        found["other side"] = fibers_mark(state.other)
        if state.scalars is not None:
            found["scalar volume"] = volume_mark(state.scalars)
    return found


def _request(key: str, job: str, arguments: dict[str, Any], state: State) -> Request:
    return Request(key, f"bundles.{job}", arguments, (_name(state.fibers),), marks(key, state), state.fibers)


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

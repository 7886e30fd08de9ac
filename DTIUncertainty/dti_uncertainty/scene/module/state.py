"""A module's state: a frozen dataclass of what the user has chosen. Saving and staleness derive from it.

One node of the scene keeps it as JSON, in which each node is the name of a reference. Slicer corrects
references when it renumbers nodes on loading, and clears them when a node is deleted.
"""

import functools
import json
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, Self, get_args, get_origin, get_type_hints

from ...model.declared import Declared
from ...model.errors import InputError
from ..mrml.owned import Node, module_nodes, reference_roles

_INPUT_ROLES = ("input.", "DTIUncertainty.input.")  # the second is the first release's, for a plan


@dataclass(frozen=True)
class Input:
    """Annotates a field on which results depend, as in ``fibers: Annotated[Node | None, Input("fibers")]``.

    ``label`` is the user's name for it. ``results`` are the keys of those that depend on it; by default all
    do. ``when`` names a field that must be true for it to count. ``value`` takes the state, and gives what is
    marked in place of the field.
    """

    label: str
    results: tuple[str, ...] = ()
    when: str = ""
    value: Callable[[Any], Any] | None = None


class ModuleState:
    """Base of the states. A field is a node, a plain value, settings, or tuples and dataclasses of those.

    A field that a stored state lacks takes its default, so adding one needs no new format.
    """

    MODULE: ClassVar[str]
    TITLE: ClassVar[str]
    """The name of the node that keeps the state."""
    PARAMETER: ClassVar[str] = "state"
    FORMAT: ClassVar[int] = 2

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        """The fields that an earlier format kept in another way, as they are stored today."""
        return {}

    def checked(self) -> Self:
        """The state that was just read, brought within its limits. InputError refuses it."""
        return self

    def inputs(self, key: str) -> dict[str, Any]:
        """What the result ``key`` depends on, by label, as ``mark_of`` takes it."""
        return {
            entry.label: partial(entry.value, self) if entry.value else getattr(self, name)
            for name, entry in self._declared().items()
            if key in (entry.results or [key]) and (not entry.when or getattr(self, entry.when))
        }

    def unused_inputs(self) -> set[str]:
        """The labels of inputs that are at their default, as for results from before they existed."""
        default = type(self)()
        always = {name: entry for name, entry in self._declared().items() if not entry.when}
        return {
            entry.label for name, entry in always.items() if getattr(self, name) == getattr(default, name)
        }

    @classmethod
    def owner_in(cls, scene: Any) -> Node | None:
        """The node that keeps the scene's state. Of several, the newest counts."""
        owners = reversed(module_nodes(scene, cls.MODULE))
        return next((owner for owner in owners if owner.GetParameter(cls.PARAMETER)), None)

    @classmethod
    def read(cls, owner: Node | None) -> Self:
        """The owner's state, or the defaults without an owner. One that cannot be read raises InputError."""
        if owner is None:
            return cls()
        try:
            stored = json.loads(owner.GetParameter(cls.PARAMETER))
            if stored["format"] not in range(1, cls.FORMAT + 1):
                raise InputError(
                    f"it has format {stored['format']}, and this version reads up to {cls.FORMAT}"
                )
            if stored["format"] < cls.FORMAT:
                stored |= cls.upgraded(stored)
            state: Self = _rebuilt(cls, stored, owner)
            return state.checked()
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(
                f"'{owner.GetName()}' in this scene cannot be read ({error}). Choose its inputs again."
            ) from error

    @classmethod
    def in_scene(cls, scene: Any) -> Self:
        """The scene's state, or the defaults if it cannot be read. Its own module reports that."""
        try:
            return cls.read(cls.owner_in(scene))
        except InputError:
            return cls()

    def write(self, owner: Node) -> None:
        """Replace the owner's state, and all of its references to inputs."""
        nodes: dict[str, Node] = {}
        text = json.dumps({"format": self.FORMAT, **_flattened(self, "input", nodes)})
        modifying = owner.StartModify()
        for role in reference_roles(owner):
            if role.startswith(_INPUT_ROLES) and role not in nodes:
                owner.RemoveNodeReferenceIDs(role)
        for role, node in nodes.items():
            owner.SetNodeReferenceID(role, node.GetID())
        owner.SetParameter(self.PARAMETER, text)
        owner.EndModify(modifying)

    def add_owner(self, scene: Any) -> Node:
        """Write the state into a new node, and return that."""
        owner = scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode", self.TITLE)
        owner.SetModuleName(self.MODULE)
        self.write(owner)
        return owner

    def put(self, scene: Any) -> None:
        """Make this the scene's state. That is how one module hands inputs to another."""
        if (owner := self.owner_in(scene)) is None:
            self.add_owner(scene)
        else:
            self.write(owner)

    @classmethod
    def _declared(cls) -> dict[str, Input]:
        own: Any = cls
        notes = ((name, note) for name, kind in _field_types(own).items() for note in get_args(kind))
        return {name: note for name, note in notes if isinstance(note, Input)}


def stored_source(role: str, segment_id: str) -> dict[str, str]:
    """A ``Source`` as it is stored, for ``upgraded``."""
    return {"node": role, "segment_id": segment_id}


@functools.cache
def _field_types(kind: Any) -> dict[str, Any]:
    hints = get_type_hints(kind, include_extras=True)
    return {each.name: hints[each.name] for each in fields(kind)}


def _flattened(value: Any, role: str, nodes: dict[str, Node]) -> Any:
    """The value as JSON holds it. Its nodes are put into ``nodes``, under roles that begin with ``role``."""
    if hasattr(value, "GetID"):
        nodes[role] = value
        return role
    if hasattr(value, "to_json"):
        return json.loads(value.to_json())
    if is_dataclass(value):
        return {f.name: _flattened(getattr(value, f.name), f"{role}.{f.name}", nodes) for f in fields(value)}
    if isinstance(value, tuple | list):
        return [_flattened(item, f"{role}.{n}", nodes) for n, item in enumerate(value)]
    return value


def _rebuilt(kind: Any, stored: Any, owner: Node) -> Any:
    """The reverse of ``_flattened``, for a field of the type ``kind``."""
    origin, parts = get_origin(kind), get_args(kind)
    if kind == Node:
        return owner.GetNodeReference(stored)
    if origin is Annotated:
        return _rebuilt(parts[0], stored, owner)
    if type(None) in parts:
        return None if stored is None else _rebuilt(parts[0], stored, owner)
    if origin is tuple:
        kinds = [parts[0]] * len(stored) if parts[-1] is ... else parts
        return tuple(_rebuilt(part, item, owner) for part, item in zip(kinds, stored, strict=True))
    if hasattr(kind, "from_json"):
        return kind.from_json(json.dumps(stored), "Its style")
    if issubclass(kind, Declared):
        return kind.from_dict(stored)
    if hasattr(kind, "__dataclass_fields__"):
        types = _field_types(kind)
        return kind(
            **{name: _rebuilt(types[name], item, owner) for name, item in stored.items() if name in types}
        )
    return kind(stored)

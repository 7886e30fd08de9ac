"""The tracts that a user can ask for by name."""

import difflib
import functools
import json
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..geometry.region import Region, Tract
from .definition import TractDefinition, parse_definition

KINDS = ("corticospinal", "arcuate", "slf", "frontal-aslant", "ifof", "ilf", "uncinate", "optic-radiation")
SIDES = ("left", "right")
TRACT_IDS = tuple(f"{kind}-{side}" for kind in KINDS for side in SIDES)


@dataclass(frozen=True, eq=False)
class NamedTract:
    """A tract that is found in any head with nothing drawn, such as ``NamedTract("arcuate-left")``.

    ``name`` is the name in results, "left arcuate fasciculus" unless another is given. ``include`` and
    ``exclude`` are the user's own regions in the patient's space, which join the tract's. ``own_definition``
    comes from a user's tract file, and is None for the built-in tracts.
    """

    id: str
    name: str = ""
    include: tuple[Region, ...] = ()
    exclude: tuple[Region, ...] = ()
    own_definition: TractDefinition | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        own = self.own_definition
        ids = TRACT_IDS if own is None else tuple(f"{own.id}-{side}" for side in SIDES)
        if self.id not in ids:
            raise InputError(f"There is no tract named {self.id!r}. {_advice(str(self.id), ids)}")
        object.__setattr__(self, "name", self.name or f"{self.side} {self.definition.name}")

    @property
    def side(self) -> str:
        """Either "left" or "right"."""
        return self.id.rpartition("-")[2]

    @property
    def definition(self) -> TractDefinition:
        """The tract's anatomy, with the right side's coordinates."""
        return self.own_definition or built_in_definition(self.id.rpartition("-")[0])

    def other_side(self) -> "NamedTract":
        """The same tract in the other hemisphere, without the user's name and regions."""
        side = "left" if self.side == "right" else "right"
        return NamedTract(f"{self.definition.id}-{side}", own_definition=self.own_definition)


AnyTract = Tract | NamedTract
"""A tract as a user gives it: by its regions, or by its name."""


@functools.cache
def built_in_definition(kind: str) -> TractDefinition:
    """The definition of one of ``KINDS``, from the file beside this one."""
    return parse_definition(json.loads(Path(__file__).with_name(f"{kind}.json").read_bytes()))


def all_named_tracts() -> tuple[NamedTract, ...]:
    """The sixteen built-in tracts."""
    return tuple(map(NamedTract, TRACT_IDS))


def _advice(wrong: str, ids: tuple[str, ...]) -> str:
    kinds = tuple(dict.fromkeys(one.rpartition("-")[0] for one in ids))
    if wrong in kinds:
        return f"Add its side: {wrong}-left or {wrong}-right."
    side = next((side for side in SIDES if side in wrong.lower()), None)
    similar = difflib.get_close_matches(wrong.lower().replace(side or " ", "").strip("-_ "), kinds, 1, 0.75)
    guess = f"Did you mean {similar[0]}-{side}? " if similar and side else ""
    return f"{guess}The tracts are {', '.join(kinds)}, each with -left or -right."

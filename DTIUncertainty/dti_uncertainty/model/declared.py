"""How a setting is declared, once. Flags, widgets and saved parameters derive from these declarations."""

import dataclasses
import functools
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from .errors import InputError


@dataclass(frozen=True)
class Declaration:
    """What users are told about a setting, and which values it takes."""

    group: str
    label: str
    flag: str
    help: str
    unit: str = ""
    low: float = 0
    high: float = 0
    choices: tuple[str, ...] = ()
    name: str = ""
    default: Any = None
    withdraws_bound: bool = False
    """The lower bound was validated only with its default, so any other value withdraws the bound."""

    def checked(self, value: Any) -> Any:
        """The value in the setting's own type, or an InputError."""
        subject = f"{self.label} ({self.flag})"
        if self.choices:
            if value not in self.choices:
                raise InputError(f"{subject} must be one of {', '.join(self.choices)}, not {value!r}.")
            return value
        whole = isinstance(self.default, int)
        in_range = isinstance(value, numbers.Real) and self.low <= value <= self.high  # type: ignore[operator]
        if isinstance(value, bool) or not in_range or (whole and value != int(value)):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{subject} must be {kind} from {self.range_text}, not {value!r}.")
        return int(value) if whole else float(value)

    @property
    def range_text(self) -> str:
        """The allowed range in words, such as '0.1 to 5 mm'."""
        return f"{self.low:.10g} to {self.high:.10g} {self.unit}".strip()


def setting(default: Any, group: str, label: str, flag: str, help: str, **limits: Any) -> Any:
    """Declare a field of a ``Declared`` dataclass."""
    declaration = Declaration(group, label, flag, help, default=default, **limits)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


validated_setting = functools.partial(setting, withdraws_bound=True)
"""Declare a setting whose every value but the default withdraws the lower bound."""


@dataclass(frozen=True, kw_only=True)
class Declared:
    """Base of the settings classes: values are checked on construction."""

    def __post_init__(self) -> None:
        for entry in self.declarations():
            object.__setattr__(self, entry.name, entry.checked(getattr(self, entry.name)))

    @classmethod
    def declarations(cls, *groups: str) -> list[Declaration]:
        """The settings of the given groups, or all of them, in order."""
        named = [dataclasses.replace(f.metadata["declaration"], name=f.name) for f in dataclasses.fields(cls)]
        return [entry for entry in named if not groups or entry.group in groups]

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Missing settings take their defaults; unknown ones are refused."""
        known = [entry.name for entry in cls.declarations()]
        if unknown := [name for name in values if name not in known]:
            raise InputError(f"There is no setting {unknown[0]!r}. The settings are: {', '.join(known)}.")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """Return the settings by name as plain values, as they are stored."""
        return dataclasses.asdict(self)

"""Every setting, declared once. Flags, widgets and saved parameters derive from these declarations."""

import dataclasses
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from .errors import InputError

TRACKING_METHODS = ("deterministic", "wild-bootstrap")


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
        """Such as '0.1 to 5 mm'."""
        return f"{self.low:.10g} to {self.high:.10g} {self.unit}".strip()


def setting(default: Any, group: str, label: str, flag: str, help: str, **limits: Any) -> Any:
    """Declare a field of a ``Declared`` dataclass."""
    declaration = Declaration(group, label, flag, help, default=default, **limits)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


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
        """Plain values, as they are stored."""
        return dataclasses.asdict(self)


@dataclass(frozen=True, kw_only=True)
class Settings(Declared):
    """The settings of fitting, tracking, the bootstrap and the distance analysis."""

    # fmt: off
    fit_method: str = setting(
        "wls", "fit", "Tensor fit", "--fit-method",
        "Weighted or ordinary least squares on the log signal.", choices=("wls", "ols"))
    seed_spacing: float = setting(
        1.0, "tracking", "Seed spacing", "--seed-spacing",
        "Distance between neighbouring seeds.", unit="mm", low=0.1, high=10)
    step: float = setting(
        1.0, "tracking", "Step", "--step",
        "Length of one tracking step.", unit="mm", low=0.05, high=5)
    min_fa: float = setting(
        0.2, "tracking", "Minimum FA", "--min-fa",
        "Fibers stop where fractional anisotropy falls below this.", low=0, high=1)
    max_angle: float = setting(
        45.0, "tracking", "Maximum angle", "--max-angle",
        "Fibers stop where they would turn faster than this.", unit="degrees per mm", low=0.1, high=900)
    min_length: float = setting(
        20.0, "tracking", "Minimum length", "--min-length",
        "Shorter fibers are rejected.", unit="mm", low=0, high=1000)
    max_length: float = setting(
        250.0, "tracking", "Maximum length", "--max-length",
        "Fibers stop at this length.", unit="mm", low=5, high=1000)
    realizations: int = setting(
        200, "bootstrap", "Realizations", "--realizations",
        "Number of resampled scans that are tracked.", low=1, high=100_000)
    random_seed: int = setting(
        0, "bootstrap", "Random seed", "--random-seed",
        "The same number gives the same result.", low=0, high=2**31 - 1)
    kept_fibers: int = setting(
        2000, "bootstrap", "Kept fibers", "--kept-fibers",
        "Size of the random sample of bootstrap fibers that is kept. No figure comes from it.",
        low=1, high=1_000_000)
    margin_level: float = setting(
        0.05, "distance", "Margin level", "--margin-level",
        "The margin encloses the voxels with at least this reproducibility.", low=0.001, high=1)
    risk_distance: float = setting(
        10.0, "distance", "Risk distance", "--risk-distance",
        "The risk area is the tumor surface that lies this near the tract.", unit="mm", low=0, high=100)
    threads: int = setting(
        0, "machine", "Threads", "--threads",
        "0 uses every core. Results do not depend on it.", low=0, high=256)
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_length > self.max_length:
            raise InputError(
                f"The minimum length ({self.min_length:g} mm) is above the maximum length "
                f"({self.max_length:g} mm), so no fiber could be kept. Change one of them."
            )

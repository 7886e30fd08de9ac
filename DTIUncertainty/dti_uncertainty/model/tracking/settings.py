"""The settings of fitting, tracking and the distance analysis."""

from dataclasses import dataclass, replace
from typing import Self

from ..declared import Declaration, Declared, setting, validated_setting
from ..errors import InputError
from ..methods import METHODS
from ..methods.bayesian import BayesianSettings
from ..methods.contrack import ConTrackSettings
from ..methods.record import Method
from ..methods.variational_noise import NoiseSettings
from .confidence import ConfidenceSettings
from .rules import RuleSettings, SeedingSettings

TRACKING_METHODS = tuple(METHODS)
DETERMINISTIC_METHODS = tuple(name for name, method in METHODS.items() if not method.has_realizations)
PROBABILISTIC_METHODS = tuple(name for name, method in METHODS.items() if method.has_realizations)
_READ_TENSORS = (
    "base_method", "interpolation", "min_fa", "min_linear", "min_principal", "min_eigenvalue",
    "max_eigenvalue", "min_mean_fa", "bridge_length",
)  # fmt: skip
# Measured by Testing/benchmarks/distortion.py.
TYPICAL_DISTORTION = (
    "In one uncorrected 3 T scan, distortion moved the brain by a median 1.8 mm (95th percentile 4.4 mm), "
    "the frontal poles by 3.1 mm (6.9) and the temporal poles by 4.8 mm (6.9)."
)


@dataclass(frozen=True, kw_only=True)
class _Common(Declared):
    """What every method uses."""

    # fmt: off
    method: str = validated_setting(
        "wild-bootstrap", "method", "Method", "--method",
        "How the core is tracked. Drawn regions get a bound only with the wild bootstrap.",
        choices=TRACKING_METHODS)
    base_method: str = validated_setting(
        "deterministic", "rules", "Base method", "--base-method",
        "The deterministic method that follows each resampled scan.", choices=DETERMINISTIC_METHODS)
    correct: str = setting(
        "auto", "correction", "Correction", "--correct",
        "auto undoes motion and eddy currents, and distortion where a reversed scan shows it. A still scan "
        "is left alone. anatomy also warps a scan without a reversed one to the anatomical image. none takes "
        "the scan as it came.", choices=("auto", "anatomy", "none"))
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
    min_amplitude: float = setting(
        0.15, "csd", "Minimum peak amplitude", "--min-amplitude",
        "Fibers stop where their peak falls below this share of a single fiber's, whatever the FA.",
        low=0.01, high=1)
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
        "How often a probabilistic method tracks every seed, each time with new noise.", low=1, high=100_000)
    random_seed: int = setting(
        0, "bootstrap", "Random seed", "--random-seed",
        "The same number gives the same result.", low=0, high=2**31 - 1)
    kept_fibers: int = setting(
        2000, "bootstrap", "Kept fibers", "--kept-fibers",
        "Size of the random sample of all realizations' fibers that is kept. No distance comes from it.",
        low=1, high=1_000_000)
    margin_level: float = setting(
        0.05, "distance", "Margin level", "--margin-level",
        "The core margin encloses the voxels with at least this reproducibility.", low=0.001, high=1)
    risk_distance: float = setting(
        10.0, "distance", "Risk distance", "--risk-distance",
        "The risk area is the tumor surface that lies this near the tract.", unit="mm", low=0, high=100)
    allowance: float = setting(
        0.0, "distance", "Allowance", "--allowance",
        "Your own figure for brain shift and uncorrected distortion. It is taken off every bound.",
        unit="mm", low=0, high=20)
    clearance: float = setting(
        5.0, "distance", "Clearance", "--clearance",
        "The clear part of the tumor lies at least this far from every tract.", unit="mm", low=0.5, high=50)
    second_clearance: float = setting(
        8.0, "distance", "Second clearance", "--second-clearance",
        "The clear part is also given for this distance.", unit="mm", low=0.5, high=50)
    threads: int = setting(
        0, "machine", "Threads", "--threads",
        "How many cores work at once; 0 uses all. Results do not depend on it.", low=0, high=256)
    # fmt: on


@dataclass(frozen=True, kw_only=True)
class Settings(
    ConfidenceSettings,
    ConTrackSettings,
    BayesianSettings,
    NoiseSettings,
    RuleSettings,
    SeedingSettings,
    _Common,
):
    """Every setting of fitting, tracking and distances. One method's own are in the group of its name."""

    @property
    def tracking_method(self) -> Method:
        """The record of ``method``, which says what it needs and offers."""
        return METHODS[self.method]

    @property
    def stepping_method(self) -> Method:
        """The record of ``direction_rule``, which says how fibers step through tensors."""
        return METHODS[self.direction_rule]

    @property
    def direction_rule(self) -> str:
        """The name of the deterministic method in effect: the method itself, or else the base method."""
        return self.in_effect().base_method if self.tracking_method.has_realizations else self.method

    def in_effect(self) -> Self:
        """Return these settings, with the rules on tensors at their defaults if the method follows peaks."""
        if not self.tracking_method.follows_peaks:
            return self
        return replace(self, **{e.name: e.default for e in self.declarations() if e.name in _READ_TENSORS})

    def validated(self) -> Self:
        """Return these settings, with each one that would withdraw the lower bound at its default."""
        usual = {e.name: e.default for e in self.declarations() if e.withdraws_bound}
        return replace(self.in_effect(), **usual)

    def applied(self, fitted: bool = True) -> list[Declaration]:
        """The settings that bore on a plan: those offered, less the rules that are switched off."""
        off = [e for e in self.declarations("rules") if getattr(self, e.name) == e.default == 0]
        return [entry for entry in self.offered(fitted) if entry not in off]

    def offered(self, fitted: bool = True) -> list[Declaration]:
        """The settings whose change would have an effect. ``fitted`` is False for a tensor volume."""
        method, rules = self.tracking_method, self.in_effect()
        drawn = method.has_realizations
        bears = {
            **dict.fromkeys(("correct", "fit_method"), fitted),
            "random_seed": drawn or self.seed_placement == "random",
            "integrator": self.stepping_method.uses_integrator,
            "deflection_weight": self.stepping_method.blends_eigenvector,
            "average_length": rules.min_mean_fa > 0 or self.max_mean_angle > 0,
            **dict.fromkeys(("base_method", "realizations", "kept_fibers", "margin_level"), drawn),
            **dict.fromkeys(("confidence", "map_kind"), drawn and not method.keeps_best_paths),
            **dict.fromkeys(("crossing_linear", "crossing_eigenvalue"), rules.bridge_length > 0),
            **dict.fromkeys(_READ_TENSORS if method.follows_peaks else (), False),
        }
        others = set(TRACKING_METHODS) - {self.method} | {"machine"}
        return [e for e in self.declarations() if e.group not in others and bears.get(e.name, True)]

    def __post_init__(self) -> None:
        super().__post_init__()
        method = self.tracking_method
        if method.keeps_best_paths and (self.seeding, self.seed_placement) != ("region", "even"):
            raise InputError(
                f"{method.words} starts its paths evenly in the seed region. Leave --seeding and "
                "--seed-placement at their defaults, or use the method pico."
            )
        if self.min_length > self.max_length:
            raise InputError(
                f"The minimum length ({self.min_length:g} mm) is above the maximum length "
                f"({self.max_length:g} mm), so no fiber could be kept. Change one of them."
            )

"""Where a fiber starts, how it steps and where it stops: their part of ``Settings``."""

from dataclasses import dataclass

from ..declared import Declared, validated_setting
from ..errors import InputError

_DIFFUSIVITY = "µm²/ms"


@dataclass(frozen=True, kw_only=True)
class RuleSettings(Declared):
    """How a fiber steps and where it stops."""

    # fmt: off
    integrator: str = validated_setting(
        "rk2", "rules", "Integrator", "--integrator",
        "Euler or Runge-Kutta steps along the main eigenvector. FACT and deflection step in their own way.",
        choices=("euler", "rk2", "rk4"))
    interpolation: str = validated_setting(
        "tensors", "rules", "Interpolation", "--interpolation",
        "Interpolate the fitted tensors, or the measured signal with a new fit at every point (slower).",
        choices=("tensors", "signal"))
    deflection_weight: float = validated_setting(
        0.2, "rules", "Deflection weight", "--deflection-weight",
        "Where a tensor is not linear, tensorlines go straight on at 0 and are fully deflected at 1.",
        low=0, high=1)
    min_linear: float = validated_setting(
        0.0, "rules", "Minimum linear anisotropy", "--min-linear",
        "Fibers stop where Westin's linear measure falls below this.", low=0, high=1)
    min_principal: float = validated_setting(
        0.0, "rules", "Minimum principal anisotropy", "--min-principal",
        "Fibers stop where the contrast of the two largest eigenvalues falls below this.", low=0, high=1)
    min_eigenvalue: float = validated_setting(
        0.0, "rules", "Minimum eigenvalue", "--min-eigenvalue",
        "Fibers stop where the largest eigenvalue falls below this.", unit=_DIFFUSIVITY, low=0, high=10)
    max_eigenvalue: float = validated_setting(
        0.0, "rules", "Maximum eigenvalue", "--max-eigenvalue",
        "Fibers stop where the largest eigenvalue rises above this. 0 sets no limit.",
        unit=_DIFFUSIVITY, low=0, high=10)
    average_length: float = validated_setting(
        5.0, "rules", "Averaging length", "--average-length",
        "Mean FA and mean angle are taken over this last stretch of a fiber.", unit="mm", low=0.5, high=100)
    min_mean_fa: float = validated_setting(
        0.0, "rules", "Minimum mean FA", "--min-mean-fa",
        "Fibers stop where the moving average of FA falls below this.", low=0, high=1)
    max_mean_angle: float = validated_setting(
        0.0, "rules", "Maximum mean angle", "--max-mean-angle",
        "Fibers stop where the moving average of their turning rises above this. 0 sets no limit.",
        unit="degrees per mm", low=0, high=900)
    bridge_length: float = validated_setting(
        0.0, "rules", "Bridge length", "--bridge-length",
        "Fibers go straight through crossings up to this long. 0 bridges none.", unit="mm", low=0, high=30)
    crossing_linear: float = validated_setting(
        0.15, "rules", "Crossing anisotropy", "--crossing-linear",
        "In a crossing that may be bridged, linear anisotropy is below this.", low=0, high=1)
    crossing_eigenvalue: float = validated_setting(
        0.85, "rules", "Crossing eigenvalue", "--crossing-eigenvalue",
        "In a crossing that may be bridged, the mean of the two largest eigenvalues is above this.",
        unit=_DIFFUSIVITY, low=0, high=10)
    # fmt: on

    @property
    def reads_eigenvalues(self) -> bool:
        """Whether a rule needs more of the tensor than its FA."""
        limits = self.min_linear, self.min_principal, self.min_eigenvalue, self.max_eigenvalue
        return any(limits) or self.bridge_length > 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.max_eigenvalue <= self.min_eigenvalue:
            raise InputError(
                f"The minimum eigenvalue ({self.min_eigenvalue:g}) is not below the maximum eigenvalue "
                f"({self.max_eigenvalue:g}), so no fiber could start. Change one of them."
            )


@dataclass(frozen=True, kw_only=True)
class SeedingSettings(Declared):
    """Where fibers start."""

    # fmt: off
    seeding: str = validated_setting(
        "region", "seeding", "Seeding", "--seeding",
        "Start in the seed region; or in the whole brain, keeping the fibers that pass it (robust); or only "
        "around such fibers (quick).", choices=("region", "robust", "quick"))
    seed_placement: str = validated_setting(
        "even", "seeding", "Seed placement", "--seed-placement",
        "On a lattice, or at random with the same density.", choices=("even", "random"))
    # fmt: on

"""How a tract depends on its stopping thresholds: the threshold plane, its features and its fibers."""

import math
from dataclasses import dataclass

import numpy as np

from ..declared import Declared, setting
from ..errors import InputError, Notice
from ..geometry.bundle import Bundle
from ..tracking.settings import Settings

ANISOTROPY_SETTINGS = {"fa": "min_fa", "linear": "min_linear"}
"""The setting that each kind of anisotropy threshold stands for."""

NEVER = np.iinfo(np.int32).max
"""The step at which a half-fiber meets a region that it never meets."""


@dataclass(frozen=True)
class Feature:
    """A number that describes a whole tract."""

    label: str
    unit: str = ""
    tolerance: float | None = None  # the change that still counts as stable; None for a share of the value


FEATURES = {
    "fiber_count": Feature("Fibers"),
    "total_length_mm": Feature("Total length", "mm"),
    "mean_length_mm": Feature("Mean length", "mm"),
    "sd_length_mm": Feature("Standard deviation of length", "mm"),
    "mean_density": Feature("Density", "fibers per voxel"),
    "volume_mm3": Feature("Tract volume", "mm³"),
    "weighted_volume_mm3": Feature("Density-weighted volume", "mm³"),
    "mean_end_distance_mm": Feature("Mean end-point distance", "mm"),
    "mean_fa": Feature("Mean FA"),
    "mean_md": Feature("Mean MD", "mm²/s"),
    "distance_mm": Feature("Distance to the tumor", "mm", tolerance=1.0),
}
"""By their column in features.csv."""


@dataclass(frozen=True, kw_only=True)
class SensitivitySettings(Declared):
    """Where the threshold plane is sampled."""

    # fmt: off
    anisotropy: str = setting(
        "fa", "plane", "Anisotropy", "--anisotropy",
        "Which threshold varies: the minimum FA, or the minimum linear anisotropy.",
        choices=tuple(ANISOTROPY_SETTINGS))
    anisotropy_from: float = setting(
        0.0, "plane", "Anisotropy from", "--anisotropy-from",
        "The lowest anisotropy threshold of the feature maps.", low=0, high=1)
    anisotropy_to: float = setting(
        0.63, "plane", "Anisotropy to", "--anisotropy-to",
        "The highest anisotropy threshold of the feature maps.", low=0, high=1)
    angle_from: float = setting(
        1.0, "plane", "Angle from", "--angle-from",
        "The lowest maximum angle of the feature maps.", unit="degrees per mm", low=0.1, high=900)
    angle_to: float = setting(
        64.0, "plane", "Angle to", "--angle-to",
        "The highest maximum angle of the feature maps.", unit="degrees per mm", low=0.1, high=900)
    grid_size: int = setting(
        64, "plane", "Grid size", "--grid-size",
        "Number of thresholds along each axis.", low=2, high=256)
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("anisotropy", "angle"):
            low, high = getattr(self, f"{name}_from"), getattr(self, f"{name}_to")
            if not low < high:
                raise InputError(
                    f"The start of the {name} range (--{name}-from, {low:g}) must be below its end, {high:g}."
                )

    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The anisotropy thresholds and the angles, ascending, in few enough digits to be typed again."""
        ends = (self.anisotropy_from, self.anisotropy_to), (self.angle_from, self.angle_to)
        anisotropies, angles = (np.linspace(*pair, self.grid_size).round(6) for pair in ends)
        return anisotropies, angles


def min_cosine(max_angle: float, step: float) -> np.float32:
    """The least cosine between two steps of ``step`` mm that ``max_angle`` degrees per mm allows."""
    return np.float32(math.cos(math.radians(min(max_angle * step, 90))))


@dataclass(frozen=True, eq=False)
class ThresholdFibers:
    """Fibers tracked with no threshold, from which those of any pair of thresholds can be cut.

    Seeds that give an accepted fiber at no pair are left out. Pairs of steps are (back, ahead) of the seed.
    """

    fibers: Bundle
    seed_points: np.ndarray  # per fiber, the row of its seed in ``fibers.points``
    anisotropies: np.ndarray  # per point, the least since the seed: a higher threshold cuts the point off
    cosines: np.ndarray  # per point, the least cosine between two steps since the seed
    include_steps: np.ndarray  # (fibers, regions, 2): the steps after which each is first met, or NEVER
    exclude_steps: np.ndarray  # (fibers, 2): the same, for any exclude region
    anisotropy: str  # a key of ANISOTROPY_SETTINGS
    step: float  # mm
    min_steps: int
    max_steps: int

    @property
    def angles(self) -> np.ndarray:
        """Per point, the sharpest turn since the seed in degrees per mm: a lower maximum cuts it off."""
        return np.asarray(np.degrees(np.arccos(np.clip(self.cosines, -1, 1))) / np.float32(self.step))


@dataclass(frozen=True, eq=False)
class FeatureMaps:
    """The features at every pair of thresholds: ``values`` by name, each indexed [anisotropy, angle].

    Without fibers, the count, the total length and the volumes are 0, and all else is NaN.
    """

    anisotropy: str  # a key of ANISOTROPY_SETTINGS
    anisotropies: np.ndarray
    angles: np.ndarray  # degrees per mm
    values: dict[str, np.ndarray]  # without a tumor there is no distance


@dataclass(frozen=True)
class StableRegion:
    """A box of the threshold plane in which a feature hardly changes. Each pair is (lowest, highest)."""

    anisotropies: tuple[float, float]
    angles: tuple[float, float]
    values: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """One tract over the threshold plane."""

    name: str
    settings: Settings  # their thresholds are the user's present choice; all other rules were applied
    fibers: ThresholdFibers
    maps: FeatureMaps
    warnings: tuple[Notice, ...] = ()

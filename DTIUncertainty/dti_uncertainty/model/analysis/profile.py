"""Values along a bundle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..declared import Declared, setting
from ..errors import Notice

TENSOR_MEASURES = {
    "fa": ("Fractional anisotropy", ""),
    "md": ("Mean diffusivity", "mm²/s"),
    "ad": ("Axial diffusivity", "mm²/s"),
    "rd": ("Radial diffusivity", "mm²/s"),
}
"""Label and unit of the measures that every profile has."""

_COUNTERPART_MM = 15.0


@dataclass(frozen=True, kw_only=True)
class ProfileSettings(Declared):
    """The settings of a profile."""

    # fmt: off
    plane_spacing: float = setting(
        1.0, "profile", "Plane spacing", "--plane-spacing",
        "Largest distance between neighbouring reference planes.", unit="mm", low=0.25, high=10)
    plane_radius: float = setting(
        20.0, "profile", "Plane radius", "--plane-radius",
        "Fibers that cross a plane farther from the centerline are left out.", unit="mm", low=1, high=100)
    confidence: float = setting(
        0.95, "profile", "Confidence", "--confidence",
        "Level of the band around the mean.", low=0.5, high=0.999)
    most_fibers: int = setting(
        5000, "profile", "Most fibers", "--most-fibers",
        "A larger bundle is profiled by a random sample of this size.", low=1, high=50_000)
    # fmt: on


@dataclass(frozen=True, eq=False)
class Measure:
    """One quantity along a bundle. Arrays have one row per plane, and NaN where there is no value."""

    label: str
    unit: str
    values: np.ndarray  # (planes, fibers), at Profile.points
    counts: np.ndarray  # fibers with a value
    mean: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray
    sd: np.ndarray  # between fibers; NaN for fewer than two
    low: np.ndarray | None = None  # the confidence band of the mean, if there is one
    high: np.ndarray | None = None

    def reversed(self) -> "Measure":
        """Return the measure as seen from the bundle's other end."""
        return replace(self, **_reversed_arrays(self))


@dataclass(frozen=True, eq=False)
class Profile:
    """Reference planes along a centerline, in RAS millimetres. Arrays have one row per plane.

    A plane passes through its centre, at right angles to its tangent; its normal and binormal lie in it.
    """

    name: str
    side: str  # "left", "right", or "midline" for a bundle on or across it
    ends: tuple[str, str]  # of the first and the last plane, such as ("inferior", "superior")
    midline_mm: float  # the R coordinate that divides the sides
    positions_mm: np.ndarray
    centres: np.ndarray
    tangents: np.ndarray
    normals: np.ndarray
    binormals: np.ndarray
    points: np.ndarray  # (planes, fibers, 3): where each fiber crosses, or NaN
    diverging: np.ndarray  # the bundle fans or forks at this plane
    measures: dict[str, Measure]  # those of TENSOR_MEASURES, then the user's volumes
    confidence: float
    band_note: str  # what the band covers, or why there is none
    warnings: tuple[Notice, ...] = ()

    @property
    def fiber_counts(self) -> np.ndarray:
        """The number of fibers that have a tensor's values at each plane."""
        return self.measures["fa"].counts

    def cross_section(self, plane: int, measure: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a plane's (n, 3) crossings with a value, their (n, 2) places in it, and the values."""
        values = self.measures[measure].values[plane]
        points = self.points[plane, ~np.isnan(values)]
        axes = np.column_stack([self.normals[plane], self.binormals[plane]])
        return points, (points - self.centres[plane]) @ axes, values[~np.isnan(values)]

    def reversed(self) -> "Profile":
        """Return the profile as seen from the bundle's other end."""
        arrays = _reversed_arrays(self)
        arrays["positions_mm"] = self.positions_mm[-1] - arrays["positions_mm"]
        arrays["tangents"], arrays["binormals"] = -arrays["tangents"], -arrays["binormals"]
        measures = {key: measure.reversed() for key, measure in self.measures.items()}
        return replace(self, ends=(self.ends[1], self.ends[0]), measures=measures, **arrays)


def overlaid(profiles: Sequence[Profile]) -> list[Profile]:
    """Return the profiles, each aligned with any earlier one that it mirrors, so that places match."""
    done: list[Profile] = []
    for profile in profiles:
        for n, other in enumerate(done):
            if match := _matched(profile, other):
                lead = max(0, -match.positions_mm[0])
                done[n], profile = _shifted(other, lead), _shifted(match, lead)
                break
        done.append(profile)
    return done


def _shifted(profile: Profile, shift_mm: float) -> Profile:
    return replace(profile, positions_mm=profile.positions_mm + shift_mm)


def _matched(profile: Profile, other: Profile) -> Profile | None:
    if {profile.side, other.side} != {"left", "right"}:
        return None
    mirrored = profile.centres * [-1, 1, 1] + [2 * profile.midline_mm, 0, 0]
    gaps = np.linalg.norm(mirrored[:, None] - other.centres, axis=2)
    nearest = gaps.argmin(axis=1)
    beside = (gaps.min(axis=1) < _COUNTERPART_MM) & (nearest > 0) & (nearest < len(other.centres) - 1)
    if beside.sum() < min(gaps.shape) / 2:
        return None
    agreement = np.sum(profile.tangents * [-1, 1, 1] * other.tangents[nearest], axis=1)[beside].mean()
    if abs(agreement) < 0.7:
        return None
    if agreement < 0:
        profile, nearest, beside = profile.reversed(), nearest[::-1], beside[::-1]
    return _shifted(profile, float(np.median((other.positions_mm[nearest] - profile.positions_mm)[beside])))


def _reversed_arrays(record: object) -> dict:
    return {name: a[::-1] for name, a in vars(record).items() if isinstance(a, np.ndarray)}

"""The border of a bundle, and the settings of the methods that find it."""

from dataclasses import dataclass

from ..declared import Declared, setting
from ..errors import Notice
from ..geometry.grid import Volume
from ..geometry.surface import Surface

BOUNDARY_METHODS = ("min-cut", "safety-hull", "sheath", "growing", "margin")


@dataclass(frozen=True, eq=False)
class Boundary:
    """A closed surface, and the voxels (1 mm or finer) whose centres it encloses.

    ``inner`` and ``outer`` are the 5th and 95th percentiles of the border over bootstrap realizations.
    """

    method: str
    mask: Volume
    surface: Surface
    warnings: tuple[Notice, ...] = ()
    inner: "Boundary | None" = None
    outer: "Boundary | None" = None

    @property
    def volume_mm3(self) -> float:
        """The volume that the surface encloses."""
        return self.surface.volume_mm3()


@dataclass(frozen=True)
class BoundaryComparison:
    """Two boundaries' volumes and overlap, and how far each surface lies from the other.

    The mean and the 95th percentile are over the area of both surfaces, so the order does not matter.
    """

    first_volume_mm3: float
    second_volume_mm3: float
    dice: float
    mean_distance_mm: float
    p95_distance_mm: float
    largest_distance_mm: float


@dataclass(frozen=True, kw_only=True)
class BoundarySettings(Declared):
    """The boundary methods' settings, grouped by method. "spread" is for the inner and outer boundary."""

    # fmt: off
    plane_spacing: float = setting(
        2.0, "min-cut", "Plane spacing", "--plane-spacing",
        "Distance between the planes along the centerline.", unit="mm", low=0.5, high=4)
    rays: int = setting(
        24, "min-cut", "Rays", "--rays",
        "Number of rays in each plane.", low=8, high=96)
    sample_spacing: float = setting(
        0.4, "min-cut", "Sample spacing", "--sample-spacing",
        "Distance between the samples on a ray.", unit="mm", low=0.1, high=1)
    max_radius: float = setting(
        12.0, "min-cut", "Maximum radius", "--max-radius",
        "Length of the rays.", unit="mm", low=3, high=30)
    ray_smoothness: float = setting(
        1.2, "min-cut", "Change between rays", "--ray-smoothness",
        "The most that the radius may differ between neighbouring rays.", unit="mm", low=0, high=10)
    plane_smoothness: float = setting(
        0.8, "min-cut", "Change between planes", "--plane-smoothness",
        "The most that the radius may differ between neighbouring planes.", unit="mm", low=0, high=10)
    realizations: int = setting(
        30, "spread", "Realizations", "--realizations",
        "Number of resampled scans behind the inner and outer boundary.", low=10, high=1000)
    hull_distance: float = setting(
        4.0, "safety-hull", "Distance", "--hull-distance",
        "The hull takes in tissue up to this far from a fiber.", unit="mm", low=1, high=10)
    hull_fa: float = setting(
        0.1, "safety-hull", "FA difference", "--hull-fa",
        "The most that its FA may differ from that at the fiber.", low=0, high=1)
    hull_diffusivity: float = setting(
        0.07, "safety-hull", "Diffusivity difference", "--hull-diffusivity",
        "The most that its mean diffusivity may differ.", unit="µm²/ms", low=0, high=3)
    hull_angle: float = setting(
        3.0, "safety-hull", "Angle", "--hull-angle",
        "The most that its main direction may differ.", unit="degrees", low=0, high=90)
    hull_min_volume: float = setting(
        50.0, "safety-hull", "Smallest part", "--hull-min-volume",
        "Smaller separate parts are dropped.", unit="mm³", low=0, high=10_000)
    sheath_gap: float = setting(
        4.0, "sheath", "Bridged gap", "--sheath-gap",
        "The sheath spans gaps between fibers up to this wide.", unit="mm", low=0, high=20)
    growing_fa: float = setting(
        0.45, "growing", "Minimum FA", "--growing-fa",
        "Growth stops where fractional anisotropy falls below this.", low=0.01, high=1)
    growing_distance: float = setting(
        3.0, "growing", "Maximum distance", "--growing-distance",
        "Growth stops this far from the fibers.", unit="mm", low=1, high=20)
    margin: float = setting(
        2.5, "margin", "Margin", "--margin",
        "Distance from the fibers to the surface.", unit="mm", low=1, high=30)
    # fmt: on

"""The border of a bundle, and the settings of the methods that find it."""

from dataclasses import dataclass

from .errors import Notice
from .grid import Volume
from .settings import Declared, setting
from .surface import Surface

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
        """Of what the surface encloses."""
        return self.surface.volume_mm3()


@dataclass(frozen=True, kw_only=True)
class BoundarySettings(Declared):
    """Each method's settings are in the group of its name."""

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
    # fmt: on

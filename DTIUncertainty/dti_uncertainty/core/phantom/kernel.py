"""The soft edge: a straight backbone convolved with the saturated kernel."""

from functools import lru_cache

import numpy as np
from scipy import optimize, special


def kernel_profile(width_mm: float, sigma_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """Distances from the backbone, and the bundle's share there, which falls from 1 to 0."""
    distances = np.linspace(0, width_mm / 2 + 4 * sigma_mm, 200)
    twice, scale = 2 * np.hypot(distances[:, None], distances), 2 * np.sqrt(2) * sigma_mm
    kernel = special.erf((width_mm + twice) / scale) + special.erf((width_mm - twice) / scale)
    sums = np.trapezoid(kernel, axis=1)
    return distances, sums / sums[0]


def half_radius(width_mm: float, sigma_mm: float) -> float:
    """Where the share of a kernel of this width is 50%."""
    distances, shares = kernel_profile(width_mm, sigma_mm)
    return float(np.interp(0.5, shares[::-1], distances[::-1]))


@lru_cache(maxsize=16)
def relative_profile(radius_mm: float, sigma_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """The profile whose share is 50% at this radius, with its distances in radii."""
    width = optimize.brentq(lambda w: half_radius(w, sigma_mm) - radius_mm, radius_mm / 10, 4 * radius_mm)
    distances, shares = kernel_profile(width, sigma_mm)
    return distances / radius_mm, shares

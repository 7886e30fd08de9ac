"""Regions that are grown in a fitted scan."""

import numpy as np
from numpy.typing import ArrayLike

from ..core.diffusion.measures import MM2_PER_S
from ..core.tracking.flood import flooded, in_plane
from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.geometry.region import Mask
from ..model.tracking.settings import Settings
from .scan import FittedScan


def flood_fill(
    scan: FittedScan, point: ArrayLike, settings: Settings, normal: ArrayLike | None = None
) -> Mask:
    """Return the voxels that connect to a RAS point without meeting a stopping rule.

    With a RAS ``normal``, only those that the plane through the point cuts.
    """
    grid, place = scan.fit.rows.grid, _vector(point, "point")
    text = ",".join(f"{mm:.1f}" for mm in place)
    if not grid.contains(place):
        raise InputError(f"The point {text} lies outside the scan {scan.name}. Give RAS millimetres.")
    allowed = _trackable(scan, settings)
    if normal is not None:
        if not (across := _vector(normal, "normal")).any():
            raise InputError(
                "The plane's normal is zero. Give a direction, such as 0,0,1 for an axial plane."
            )
        allowed &= in_plane(grid, place, across)
    start = tuple(np.minimum(np.floor(grid.to_index(place) + 0.5).astype(int), np.array(grid.shape) - 1))
    if not allowed[start]:
        raise InputError(
            f"Tracking stops at {text}, so there is nothing to fill. Choose a point in white matter, or "
            "relax the stopping rules."
        )
    filled = flooded(allowed, scan.measures.volume("v1"), start, settings.max_angle)
    return Mask(Volume(filled, grid), f"fill from {text}")


def _trackable(scan: FittedScan, settings: Settings) -> np.ndarray:
    """The voxels whose own tensor meets none of the rules on anisotropy and eigenvalues."""
    fa, linear, first, mean = (scan.measures.volume(name).data for name in ("fa", "cl", "ad", "md"))
    gap = linear * 3 * mean
    principal = (gap**2 / np.maximum(first**2 + (first - gap) ** 2, 1e-30)) ** 0.4
    low, high = settings.min_eigenvalue * MM2_PER_S, settings.max_eigenvalue * MM2_PER_S or np.inf
    anisotropic = (
        (fa >= settings.min_fa) & (linear >= settings.min_linear) & (principal >= settings.min_principal)
    )
    return np.asarray(scan.fit.mask.data & anisotropic & (first >= low) & (first <= high))


def _vector(values: ArrayLike, role: str) -> np.ndarray:
    vector = np.asarray(values, float)
    if vector.shape != (3,) or not np.isfinite(vector).all():
        raise InputError(f"The {role} of a flood fill needs three numbers, x,y,z in RAS.")
    return vector

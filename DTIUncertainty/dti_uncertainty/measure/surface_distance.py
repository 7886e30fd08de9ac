"""The distance to a tract at every vertex of a tumor's surface, in mm."""

import numpy as np

from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.surface import CONTACT_MM, Surface, Tumor
from .map_samples import reached_voxels
from .neighbours import nearest_distances
from .samples import fiber_steps, step_samples


def distances_to_map(tumor: Tumor, map: Volume, level: float) -> np.ndarray | None:
    """To the voxels that reach ``level``, or None if there are none.

    As in the distance graph it is measured to their centres, after subdividing those coarser than 1 mm.
    A vertex that lies in one of the voxels has 0.
    """
    if (tract := reached_voxels(map, level)) is None:
        return None
    vertices = tumor.surface.vertices
    return np.where(tract.mask.contains(vertices), 0.0, nearest_distances(vertices, tract.samples))


def distances_to_fibers(tumor: Tumor, bundle: Bundle) -> np.ndarray | None:
    """To the fibers' samples, with 0 on contact; None if there are no fibers."""
    if not len(bundle):
        return None
    distances = nearest_distances(tumor.surface.vertices, step_samples(*fiber_steps(bundle))[0])
    return np.where(distances <= CONTACT_MM, 0.0, distances)


def risk_area_mm2(surface: Surface, distances: np.ndarray, risk_distance_mm: float) -> float:
    """The area that is within the risk distance, with the vertices' distances linear over each triangle."""
    first, second, third = (distances <= risk_distance_mm).take(surface.triangles.T)
    surface = Surface(surface.vertices, surface.triangles.compress(first | second | third, axis=0))
    near, middle, far = np.sort(distances[surface.triangles], axis=1).T - risk_distance_mm
    shares = (far <= 0).astype(float)
    one, two = (near <= 0) & (middle > 0), (middle <= 0) & (far > 0)
    shares[one] = near[one] ** 2 / ((middle - near) * (far - near))[one]
    shares[two] = 1 - far[two] ** 2 / ((far - near) * (far - middle))[two]
    return float(shares @ surface.triangle_areas())

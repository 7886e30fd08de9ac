"""The distance to a tract at every vertex of a tumor's surface, in mm."""

import numpy as np

from ..model.bundle import Bundle
from ..model.grid import Volume
from ..model.region import Mask
from ..model.results import lowest_value_at
from ..model.surface import CONTACT_MM, Surface, Tumor
from .neighbours import nearest_distances
from .samples import fiber_steps, step_samples, voxel_centres, voxel_offsets


def distances_to_map(tumor: Tumor, map: Volume, level: float) -> np.ndarray | None:
    """To the voxels that reach ``level``, or None if there are none.

    As in the distance graph it is measured to their centres, after subdividing those coarser than 1 mm.
    A vertex that lies in one of the voxels has 0.
    """
    reached = map.data >= lowest_value_at(level)
    if not reached.any():
        return None
    tract = Mask(Volume(reached, map.grid))
    grid = tract.volume.grid
    targets = (voxel_centres(grid, _rim(tract.volume))[:, None] + voxel_offsets(grid)).reshape(-1, 3)
    vertices = tumor.surface.vertices
    return np.where(tract.contains(vertices), 0.0, nearest_distances(vertices, targets))


def distances_to_fibers(tumor: Tumor, bundle: Bundle) -> np.ndarray | None:
    """To the fibers' samples, with 0 on contact; None if there are no fibers."""
    if not len(bundle):
        return None
    distances = nearest_distances(tumor.surface.vertices, step_samples(*fiber_steps(bundle))[0])
    return np.where(distances <= CONTACT_MM, 0.0, distances)


def risk_area_mm2(surface: Surface, distances: np.ndarray, risk_distance_mm: float) -> float:
    """The area that is within the risk distance, with the vertices' distances linear over each triangle."""
    near, middle, far = np.sort(distances[surface.triangles], axis=1).T - risk_distance_mm
    shares = (far <= 0).astype(float)
    one, two = (near <= 0) & (middle > 0), (middle <= 0) & (far > 0)
    shares[one] = near[one] ** 2 / ((middle - near) * (far - near))[one]
    shares[two] = 1 - far[two] ** 2 / ((far - near) * (far - middle))[two]
    return float(shares @ surface.triangle_areas())


def _rim(mask: Volume) -> np.ndarray:
    """The voxels that can be nearest to a point outside: with square axes, those with a free face."""
    axes = mask.grid.affine[:3, :3] / mask.grid.spacing
    if not np.allclose(axes.T @ axes, np.eye(3), atol=1e-4):
        return mask.data
    padded = np.pad(mask.data, 1)
    buried = np.logical_and.reduce([np.roll(padded, step, axis) for step in (-1, 1) for axis in range(3)])
    return np.asarray(mask.data & ~buried[1:-1, 1:-1, 1:-1])

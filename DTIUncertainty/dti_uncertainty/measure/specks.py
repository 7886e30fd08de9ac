"""Small parts of a tumor that lie apart from it, as a slip of the brush or a network's error leaves them."""

import numpy as np
from scipy import ndimage

from ..model.errors import Notice
from ..model.geometry.grid import Volume
from ..model.geometry.surface import Tumor
from ..model.plans.results import TractResult
from ..model.plans.wording import millimetres
from .distance import TumorDistance
from .tumor import tumor_from_occupancy

_LARGEST_MM3 = 250.0
_LARGEST_SHARE = 0.05  # of the tumor's largest part
_LEAST_GAP_MM = 3.0


def speck_warnings(result: TractResult, tumor: Tumor) -> tuple[Notice, ...]:
    """Name the speck if one of the tract's distances is measured from it. The speck still counts."""
    grid = tumor.occupancy.grid
    parts, _ = ndimage.label(tumor.occupancy.data >= 0.5, np.ones((3, 3, 3)))
    sizes_mm3 = np.bincount(parts.ravel()) * grid.voxel_volume
    is_speck = sizes_mm3 <= min(_LARGEST_MM3, _LARGEST_SHARE * sizes_mm3[1:].max())
    is_speck[0] = False
    if not is_speck.any():
        return ()
    specks = is_speck[parts]
    rest = TumorDistance(tumor_from_occupancy(Volume(tumor.occupancy.data * ~specks, grid), tumor.name))
    for point in _tumor_points(result):
        if (gap_mm := float(rest.nearest([point])[0][0])) < _LEAST_GAP_MM:
            continue
        centres = grid.to_ras(np.argwhere(specks))
        nearest = np.linalg.norm(centres - point, axis=1).argmin()
        place = ",".join(str(round(mm)) for mm in centres[nearest])
        message = (
            f"A distance is measured from a speck of {sizes_mm3[parts[specks][nearest]]:.3g} mm³ at {place} "
            f"(RAS), {millimetres(gap_mm)} from the rest of the tumor. Erase it if it is not tumor."
        )
        if pair := result.fibers and rest.closest_pair(result.fibers):
            message += f" The fibers are {millimetres(pair.distance_mm)} from the rest."
        return (Notice("tumor-speck", message),)
    return ()


def _tumor_points(result: TractResult) -> list[np.ndarray]:
    """Where on the tumor each of the tract's distances begins."""
    pairs = (
        result.bound and result.bound.closest,
        result.realizations and result.realizations.typical(),
        result.closest,
        result.boundary_closest,
    )
    return [pair.tumor_point for pair in pairs if pair] + list(
        result.graph.tumor_points if result.graph else ()
    )

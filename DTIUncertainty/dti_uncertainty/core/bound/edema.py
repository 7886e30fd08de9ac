"""Signs that edema hides part of a tract."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...measure.distance import TumorDistance
from ...measure.tumor import inside
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.geometry.surface import Tumor
from ...model.plans.results import ClosestPair

_RIM_MM = (1.5, 5.0)
_RIM_PERCENTILE = 35  # edema surrounds a tumor, while a ventricle or a sulcus touches only one side
_STRETCH_MM = 12.0
_WET_TISSUE = (0.15, 0.9)  # shares of free water


def water_around(tumor: Tumor, water: Volume, fitted: Volume) -> float:
    """The share of free water that most of the brain just outside the tumor reaches."""
    vertices = tumor.surface.vertices
    near = fitted.within((vertices.min(axis=0) - _RIM_MM[1], vertices.max(axis=0) + _RIM_MM[1]))
    points = near.grid.to_ras(np.argwhere(near.data))
    gaps = KDTree(vertices).query(points, distance_upper_bound=_RIM_MM[1])[0]
    rim = points[np.isfinite(gaps) & (gaps > _RIM_MM[0]) & ~inside(tumor, points)]
    return float(np.percentile(sampled(water, rim), _RIM_PERCENTILE)) if len(rim) else 0.0


def water_in_tract(distance: TumorDistance, water: Volume, rim: np.ndarray, nearest: np.ndarray) -> float:
    """The median share of free water where the tract's border, given as points, is nearest the tumor."""
    rim = rim[np.linalg.norm(rim - nearest, axis=1) < _STRETCH_MM]
    gaps = distance.nearest(rim)[0]
    return float(np.median(sampled(water, rim[gaps <= gaps.min() + 2])))


def edema_leads_to(water: Volume, border: ClosestPair) -> bool:
    """Return whether wet tissue joins the tumor to the tract's border.

    If dry tissue or plain fluid lies between them, the water at the border is a ventricle's or a sulcus's.
    """
    between = sampled(water, np.linspace(border.tumor_point, border.tract_point, 20))
    return bool(np.percentile(between, 25) > _WET_TISSUE[0] and between.max() < _WET_TISSUE[1])


def ends_beside(distance: TumorDistance, fibers: Bundle, reach_mm: float) -> np.ndarray:
    """(n, 3): the fibers' end points that lie within reach of the tumor."""
    ends = fibers.points[np.concatenate([fibers.offsets[:-1], fibers.offsets[1:] - 1])]
    gaps = KDTree(distance.tumor.surface.vertices).query(ends, distance_upper_bound=reach_mm)[0]
    return ends[np.isfinite(gaps) | inside(distance.tumor, ends)]


def sampled(volume: Volume, points: np.ndarray) -> np.ndarray:
    """Trilinear values at (n, 3) RAS points, 0 outside."""
    return np.asarray(ndimage.map_coordinates(volume.data, volume.grid.to_index(points).T, order=1))

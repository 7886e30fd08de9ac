"""What the distance explorer can be set to, and what it finds for one tumor."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.declared import Declared, setting
from ..model.geometry.surface import Tumor
from ..model.plans.results import ClosestPair, TractResult
from ..model.tracking.settings import Settings
from .analysis import at_margin_level, with_closest_points
from .distance import TumorDistance
from .imported import import_warnings
from .projections import PROJECTIONS
from .specks import speck_warnings


@dataclass(frozen=True, kw_only=True)
class ExplorerSettings(Declared):
    """The distance explorer's settings. Thresholds are in percent, as the sliders show them."""

    # fmt: off
    level: float = setting(
        5.0, "level", "Reproducibility", "level",
        "The tract is the voxels of its map that reach this value.", unit="%", low=0.1, high=100)
    risk_distance: float = setting(
        10.0, "risk", "Risk distance", "risk_distance",
        "The risk area is the tumor surface that lies this near the tract.", unit="mm", low=0, high=100)
    comparison: str = setting(
        "side by side", "tumors", "Segmentations", "comparison",
        "Measure each segmentation, or also combine them into one uncertain tumor.",
        choices=("side by side", "combined"))
    agreement: float = setting(
        50.0, "tumors", "Agreement", "agreement",
        "The combined tumor is what at least this share of the segmentations contains.",
        unit="%", low=1, high=100)
    scale: str = setting(
        "warm-to-cool", "look", "Colour scale", "scale",
        "The grey scale shows the risk area in red.", choices=("warm-to-cool", "grey"))
    colour_range: float = setting(
        20.0, "look", "Colour range", "colour_range",
        "This distance and all greater ones get the last colour.", unit="mm", low=1, high=150)
    band_width: float = setting(
        0.0, "look", "Contour bands", "band_width",
        "Distances within a band of this width share one colour. 0 gives a smooth scale.",
        unit="mm", low=0, high=20)
    projection: str = setting(
        "mollweide", "look", "Map projection", "projection",
        "How the directions from the tumor's centre are laid flat.", choices=tuple(PROJECTIONS))
    turn_time: float = setting(
        0.8, "look", "Camera turn", "turn_time",
        "How long the 3D view takes to face a point clicked on the map. 0 leaves the camera alone.",
        unit="s", low=0, high=5)
    # fmt: on


@dataclass(frozen=True, eq=False)
class Finding:
    """One tumor against the tract. ``pair`` is None if no voxel reaches the threshold."""

    tumor: Tumor
    result: TractResult
    pair: ClosestPair | None


class Exploration:
    """Measures one tract against one tumor. What no threshold changes is measured only once."""

    def __init__(self, tumor: Tumor, tract: TractResult) -> None:
        self._distance = distance = TumorDistance(tumor)
        result = with_closest_points(tract, distance)
        doubts = import_warnings(result, distance) + speck_warnings(result, tumor)
        self._result = replace(result, warnings=result.warnings + doubts)
        self._latest: tuple[Settings, Finding] | None = None

    def at(self, settings: ExplorerSettings) -> Finding:
        """The same figures as the ``distance`` command gives at this level and risk distance."""
        wanted = Settings(margin_level=settings.level / 100, risk_distance=settings.risk_distance)
        if self._latest is None or self._latest[0] != wanted:
            result = at_margin_level(self._result, self._distance, wanted)
            pair = result.graph.at(wanted.margin_level) if result.graph else result.closest
            pair = pair or result.boundary_closest
            self._latest = wanted, Finding(self._distance.tumor, result, pair)
        return self._latest[1]


def nearest_spot(tumor: Tumor, distances: np.ndarray, pair: ClosestPair | None) -> tuple[np.ndarray, float]:
    """The RAS point of the tumor's surface that is nearest to the tract, and its distance in mm.

    On contact the pair may lie deep inside, so the nearest vertex stands in for it.
    """
    if pair and pair.distance_mm > 0:
        return pair.tumor_point, pair.distance_mm
    tied = tumor.surface.vertices[distances == distances.min()]
    return tied[np.linalg.norm(tied - tied.mean(axis=0), axis=1).argmin()], float(distances.min())

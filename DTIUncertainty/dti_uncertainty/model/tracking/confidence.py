"""Fiber confidence: its part of ``Settings``, and the point data that carries it."""

from dataclasses import dataclass

from ..declared import Declared, setting

CONFIDENCE_ARRAY = "confidence"
"""From 0 to 1, and the same along a fiber."""

SPLIT_ARRAY = "split"
"""1 along the fibers of a seed that split in two, for which confidence favours one branch by chance."""


@dataclass(frozen=True, kw_only=True)
class ConfidenceSettings(Declared):
    """How fibers are given a confidence, and whether the map is made of it."""

    # fmt: off
    confidence: str = setting(
        "end-points", "bootstrap", "Fiber confidence", "--confidence",
        "A fiber's confidence falls with its distance from its seed's most central fiber: by end points, "
        "or by mean closest points (slower).", choices=("end-points", "closest-points"))
    map_kind: str = setting(
        "reproducibility", "bootstrap", "Map", "--map-kind",
        "A voxel holds the share of realizations that pass it, or the highest confidence of a fiber through "
        "it (fiber-centric).", choices=("reproducibility", "fiber-centric"))
    # fmt: on

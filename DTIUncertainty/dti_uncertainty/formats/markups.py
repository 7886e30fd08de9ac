"""Slicer's .mrk.json files as regions."""

from pathlib import Path
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.markups import box_region, closed_curve_region, points_region
from ..model.region import Region
from .files import parsing, read_json

_SIGNS_TO_RAS = {"LPS": (-1.0, -1.0, 1.0), "RAS": (1.0, 1.0, 1.0)}


def read_markup(path: Path, name: str) -> Region:
    """The file's one ROI box, point list or closed curve."""
    with parsing("a Slicer markups file", AttributeError):
        markups = read_json(path)["markups"]
        if len(markups) != 1:
            raise InputError(f"The file holds {len(markups)} markups. Save each region in its own file.")
        markup = markups[0]
        signs = signs_to_ras(markup)
        if markup["type"] == "ROI":
            return _box(markup, signs, name)
        if markup["type"] == "Fiducial":
            return points_region(control_points(markup) * signs, name)
        if markup["type"] == "ClosedCurve":
            return closed_curve_region(control_points(markup) * signs, name)
        raise InputError(
            f"A markup of type {markup['type']} encloses nothing. Use an ROI, points or a closed curve."
        )


def signs_to_ras(markup: dict[str, Any]) -> np.ndarray:
    units = markup.get("coordinateUnits", "mm")
    if (units[0] if isinstance(units, list) else units) != "mm":
        raise InputError(f"The markup is measured in {units}. Save it in millimetres.")
    system = markup.get("coordinateSystem", "LPS")  # The default of Slicer's schema.
    if system not in _SIGNS_TO_RAS:
        raise InputError(f"The coordinate system is {system!r}. Save the markup in LPS or RAS.")
    return np.array(_SIGNS_TO_RAS[system])


def control_points(markup: dict[str, Any]) -> np.ndarray:
    placed = [p for p in markup.get("controlPoints", []) if p.get("positionStatus", "defined") == "defined"]
    return np.array([point["position"] for point in placed], dtype=float).reshape(len(placed), 3)


def _box(markup: dict[str, Any], signs: np.ndarray, name: str) -> Region:
    if markup.get("insideOut"):
        raise InputError("The ROI is set to 'inside out'. Turn that off, and use it as an exclude region.")
    centre, size = (np.array(markup[key], dtype=float).reshape(3) for key in ("center", "size"))
    axes = np.array(markup.get("orientation", np.eye(3)), dtype=float).reshape(3, 3)
    return box_region(centre * signs, axes * signs[:, None], size, name)

"""Slicer's .mrk.json and .fcsv files as regions."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.geometry.markups import box_region, closed_curve_region, points_region
from ..model.geometry.region import Region
from .files import parsing, read_json, read_text

_SIGNS_TO_RAS = {"LPS": (-1.0, -1.0, 1.0), "RAS": (1.0, 1.0, 1.0)}
_NUMBERED_SYSTEMS = {"0": "RAS", "1": "LPS", "2": "IJK"}
_STATUS_COLUMN, _PLACED = 14, "2"  # Slicer 5 adds this column to an .fcsv without naming it.


def read_markup(path: Path, name: str) -> Region:
    """The file's one ROI box, point list or closed curve."""
    if path.suffix.lower() == ".fcsv":
        return points_region(_listed_points(read_text(path)), name)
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
            + " A needle or a corridor is given with --trajectory." * (markup["type"] == "Line")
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


def _listed_points(text: str) -> np.ndarray:
    """The placed points of an .fcsv, in RAS. Files from before Slicer stated the system are in RAS."""
    stated = re.search(r"(?i)#\s*CoordinateSystem\s*=\s*(\w*)", text)
    system = _NUMBERED_SYSTEMS.get(stated[1], stated[1].upper()) if stated else "RAS"
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    with parsing("a Slicer point list", csv.Error):
        rows = [row for row in csv.reader(lines) if row[_STATUS_COLUMN:][:1] in ([], [""], [_PLACED])]
        points = np.array([row[1:4] for row in rows], dtype=float).reshape(len(rows), 3)
    return np.asarray(points * signs_to_ras({"coordinateSystem": system}))


def _box(markup: dict[str, Any], signs: np.ndarray, name: str) -> Region:
    if markup.get("insideOut"):
        raise InputError("The ROI is set to 'inside out'. Turn that off, and use it as an exclude region.")
    centre, size = (np.array(markup[key], dtype=float).reshape(3) for key in ("center", "size"))
    axes = np.array(markup.get("orientation", np.eye(3)), dtype=float).reshape(3, 3)
    return box_region(centre * signs, axes * signs[:, None], size, name)

"""The section's figures in words."""

import math

import numpy as np

from ...display.chart import number
from ...display.threshold_pictures import HISTOGRAM, ThresholdPictures
from ...model.analysis.sensitivity import FEATURES
from ...model.analysis.sensitivity_wording import ANISOTROPY_NAMES
from ...model.plans.wording import counted, millimetres
from ..mrml.inputs import placed_points
from .logic import ThresholdPlane


def stale_line(plane: ThresholdPlane) -> str:
    """A sentence that names the changed inputs, or '' for a current result."""
    names = ", ".join(plane.outdated)
    return f"This plane is stale. Changed since: {names}. Compute again." if names else ""


def pick_lines(plane: ThresholdPlane, pictures: ThresholdPictures) -> list[str]:
    """The fibers and the overlay's value at the pick, and the values in a box."""
    maps, selection, overlay = pictures.sensitivity.maps, plane.state.selection, pictures.overlay
    counts, (anisotropy, angle) = maps.values["fiber_count"], plane.pick
    count, value = int(counts[selection.loosest]), pictures.values[selection.loosest]
    name = ANISOTROPY_NAMES[maps.anisotropy]
    lines = [f"At {name} {anisotropy:g}, maximum angle {angle:g}°/mm: {counted(count, 'fiber')}."]
    if overlay == HISTOGRAM:
        return [*lines, f"Fiber points {'kept' if pictures.cumulative else 'in this cell'}: {value:,}."]
    if overlay == "fiber_count" and not selection.is_box:
        return lines
    text = f"{FEATURES[overlay].label}: {_value(overlay, value)}"
    if selection.is_box:
        box = tuple(slice(low, high + 1) for low, high in zip(selection.low, selection.high, strict=True))
        values = pictures.values[box][counts[box] > 0]
        if len(values):
            text += f"; in the box {_span(overlay, values.min(), values.max())}"
            text += ", and no fibers in part of it" if np.any(counts[box] == 0) else ""
    return [*lines, text + "."]


def point_line(plane: ThresholdPlane, pictures: ThresholdPictures) -> str:
    """The thresholds that keep the picked fiber point, rounded towards the loose side."""
    if plane.state.marker is None:
        return ""
    if (thresholds := plane.point_thresholds) is None:
        placed = placed_points(plane.state.marker)
        return "No fiber is near the marker. Drag it onto one." if placed else "Click on a fiber in a view."
    anisotropy, angle = math.floor(thresholds[0] * 1000) / 1000, math.ceil(thresholds[1] * 10) / 10
    name = ANISOTROPY_NAMES[pictures.sensitivity.maps.anisotropy]
    return f"Picked point: kept up to {name} {anisotropy:g}, and down to {angle:g}°/mm."


def stable_lines(pictures: ThresholdPictures) -> list[str]:
    """A line for each stable region, and a reminder that the distance is no lower bound."""
    if pictures.overlay == HISTOGRAM:
        return []
    name = ANISOTROPY_NAMES[pictures.sensitivity.maps.anisotropy].removeprefix("minimum ")
    lines = [
        f"Stable region {count}: {name} {region.anisotropies[0]:.3g} to {region.anisotropies[1]:.3g}, "
        f"{region.angles[0]:.3g} to {region.angles[1]:.3g}°/mm: {_span(pictures.overlay, *region.values)}."
        for count, region in enumerate(pictures.stable, 1)
    ] or ["This feature has no stable region."]
    if pictures.overlay == "distance_mm":
        lines.append("The distance is that of deterministic fibers. It is not a lower bound.")
    return lines


def _value(feature: str, value: float) -> str:
    if not np.isfinite(value):
        return "none"
    return (
        millimetres(value)
        if feature == "distance_mm"
        else f"{number(value)} {FEATURES[feature].unit}".strip()
    )


def _span(feature: str, low: float, high: float) -> str:
    first, last = _value(feature, low), _value(feature, high)
    return last if first == last else f"{first.removesuffix(FEATURES[feature].unit).strip()} to {last}"

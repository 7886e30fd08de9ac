"""Profiles as Slicer's table, series, chart and view nodes."""

from collections.abc import Sequence

import numpy as np

from ...display.colours import segmentation_colour
from ...display.lettering import INK
from ...model.analysis.profile import TENSOR_MEASURES, Measure, Profile
from ..mrml.owned import Node, OwnedNodes, printable
from ..mrml.plots import fill_chart, show_series, show_table

POSITION_COLUMN = "Position (mm)"
COLOUR_NAMES = ("blue", "orange")
_STATISTICS = ("mean", "low", "high", "minimum", "maximum", "sd")


def shown_unit(measure: Measure) -> tuple[str, float]:
    """The unit in which a measure is shown, and the factor that leads there."""
    return ("µm²/ms", 1000.0) if measure.unit == "mm²/s" else (measure.unit, 1.0)


def short_label(key: str, measure: Measure) -> str:
    """A measure's label for an axis, such as 'FA' or 'MD (µm²/ms)'."""
    name, (unit, _) = key.upper() if key in TENSOR_MEASURES else printable(key), shown_unit(measure)
    return f"{name} ({unit})" if unit else name


def column_name(key: str, measure: Measure, statistic: str) -> str:
    """A column's title, such as 'FA mean'. A user's volume is set apart: it may be named 'FA' too."""
    return f"{'' if key in TENSOR_MEASURES else 'Volume '}{short_label(key, measure)} {statistic}"


def value_range(profiles: Sequence[Profile], key: str) -> tuple[float, float]:
    """A range, in the shown unit, that holds every curve that is drawn and is never empty."""
    measures = [profile.measures[key] for profile in profiles]
    values = np.concatenate([getattr(m, name) for m in measures for name in _curves(m, len(profiles))])
    low, high = np.array([np.nanmin(values), np.nanmax(values)], float) * shown_unit(measures[0])[1]
    room = 0.06 * (high - low) or 0.5
    return low - room, high + room


def show_chart(nodes: OwnedNodes, profiles: Sequence[Profile], key: str) -> None:
    """Tables of all measures, and a chart of one: mean, band and, for a lone bundle, extremes."""
    lines = []
    for number, profile in enumerate(profiles):
        table = show_table(
            nodes, f"profile.table{number}", f"{profile.name} profile values", _columns(profile)
        )
        measure, colour = profile.measures[key], np.array(segmentation_colour(number))
        for statistic in _curves(measure, len(profiles)):
            shade = colour if statistic == "mean" else 0.55 * colour + 0.45
            role, name = f"profile.{statistic}{number}", f"{profile.name} {statistic}"
            column, width = column_name(key, measure, statistic), 2.5 if statistic == "mean" else 1.2
            line = show_series(nodes, role, name, table, column, tuple(shade), width)
            line.SetLineStyle(
                line.LineStyleDot if statistic in ("minimum", "maximum") else line.LineStyleSolid
            )
            lines.append(line)
    cursor = show_series(nodes, "profile.cursor", "Plane", show_cursor(nodes, 0, (0, 1)), "Value", INK, 1)
    chart, _ = nodes.node("profile.chart", "vtkMRMLPlotChartNode", f"{profiles[0].name} profile plot")
    _fill(chart, [*reversed(lines), cursor], profiles, key)


def show_cursor(nodes: OwnedNodes, position_mm: float, span: tuple[float, float]) -> Node:
    """The table of a vertical line."""
    columns = {POSITION_COLUMN: np.full(2, position_mm), "Value": np.array(span)}
    return show_table(nodes, "profile.cursor-table", "Profile cursor", columns)


def _curves(measure: Measure, bundle_count: int) -> list[str]:
    names = _STATISTICS[:5] if bundle_count == 1 else _STATISTICS[:3]
    return [name for name in names if getattr(measure, name) is not None]


def _columns(profile: Profile) -> dict[str, np.ndarray]:
    columns = {POSITION_COLUMN: profile.positions_mm, "Fibers": profile.fiber_counts}
    for key, measure in profile.measures.items():
        for statistic in _STATISTICS:
            if (values := getattr(measure, statistic)) is not None:
                columns[column_name(key, measure, statistic)] = values * shown_unit(measure)[1]
    return columns


def _fill(chart: Node, lines: Sequence[Node], profiles: Sequence[Profile], key: str) -> None:
    first, positions = profiles[0], np.concatenate([profile.positions_mm for profile in profiles])
    names = [f"{profile.name} ({colour})" for profile, colour in zip(profiles, COLOUR_NAMES, strict=False)]
    title = printable(", ".join(names) if len(profiles) > 1 else first.name)
    across = f"From {first.ends[0]} to {first.ends[1]} (mm)", positions.min(), positions.max()
    fill_chart(
        chart, title, lines, across, (short_label(key, first.measures[key]), *value_range(profiles, key))
    )

"""The figure of one tract over the threshold plane: a map per feature, then the histograms."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import EngFormatter, MaxNLocator, NullLocator

from ..measure.stability import STABLE_SHARE, stable_regions
from ..measure.threshold_histograms import axis_histograms, feature_histogram, plane_histogram
from ..model.analysis.sensitivity import FEATURES, FeatureMaps, Sensitivity
from ..model.analysis.sensitivity_wording import ANISOTROPY_NAMES, present_thresholds
from ..model.plans.wording import METHOD_NAMES
from .report.drawing import DATA, EMPTY, INK, MUTED, halo, new_figure

_COLUMNS, _MAP_ROWS = 4, 3
_CELL_PX, _AXES_PX = (550, 420), (360, 290)
_LEFT_PX, _TOP_PX, _LINE_PX = 100, 215, 28
_ANGLE_LABEL = "Maximum angle (degrees per mm)"
_PRESENT: dict[str, Any] = {"marker": "o", "ms": 8, "mfc": "#ff7f2a", "mec": INK, "linestyle": "none"}
_OUTLINE: dict[str, Any] = {"fill": False, "edgecolor": "white", "lw": 1.2, "path_effects": halo(INK, 2.8)}


def sensitivity_figure(result: Sensitivity) -> Figure:
    """Draw a map per feature, the distance first if there is a tumor, then histograms and warnings."""
    maps = result.maps
    notes = [line for notice in result.warnings for line in textwrap.wrap(f"Warning: {notice.message}", 190)]
    height = _TOP_PX + (_MAP_ROWS + 2) * _CELL_PX[1] + _LINE_PX * len(notes) - 20
    figure = new_figure(_COLUMNS * _CELL_PX[0] + 30, height)
    lead = "distance_mm" if "distance_mm" in maps.values else "mean_length_mm"
    features = dict.fromkeys([lead, *(name for name in FEATURES if name in maps.values)])
    cells = _cells(figure, 0)
    for name in features:
        _draw_feature(next(cells), result, name)
    _draw_histograms(_cells(figure, _MAP_ROWS), result, lead, cumulative=False)
    _draw_histograms(_cells(figure, _MAP_ROWS + 1), result, lead, cumulative=True)
    _draw_heading(figure, result)
    left = _LEFT_PX / figure.bbox.width
    figure.text(left, 16 / height, "\n".join(notes), color=INK, size=10, va="bottom", parse_math=False)
    return figure


def _cells(figure: Figure, first_row: int) -> Iterator[Axes]:
    """Yield new axes in reading order, from ``first_row`` on."""
    width, height = figure.bbox.size
    for row, column in np.ndindex(_MAP_ROWS, _COLUMNS):
        left = _LEFT_PX + column * _CELL_PX[0]
        bottom = height - _TOP_PX - (first_row + row) * _CELL_PX[1] - _AXES_PX[1]
        axes = figure.add_axes((left / width, bottom / height, _AXES_PX[0] / width, _AXES_PX[1] / height))
        axes.spines[:].set_color(MUTED)
        axes.tick_params(colors=MUTED, labelsize=9)
        axes.locator_params(nbins=4, steps=[1, 2, 5, 10])
        yield axes


def _draw_heading(figure: Figure, result: Sensitivity) -> None:
    (width, height), maps = figure.bbox.size, result.maps
    name = "".join(filter(str.isprintable, result.name))
    name = name if len(name) <= 60 else f"{name[:59]}…"
    title = f"{name}: {METHOD_NAMES[result.settings.direction_rule]} at each pair of thresholds"
    figure.text(_LEFT_PX / width, 1 - 65 / height, title, color=INK, size=16, weight="bold", parse_math=False)
    anisotropy, angle = present_thresholds(maps, result.settings)
    present = f"present: {ANISOTROPY_NAMES[maps.anisotropy]} {anisotropy:g}, {angle:g} degrees per mm"
    stable = f"stable: within {STABLE_SHARE:.0%}"
    if "distance_mm" in maps.values:
        stable += f" (the distance: {FEATURES['distance_mm'].tolerance:g} mm)"
    entries = [
        Line2D([], [], label=present, **_PRESENT),
        Patch(label=stable, **_OUTLINE),
        Patch(label="no fibers, or no value", **EMPTY),
    ]
    corner = (_LEFT_PX - 20) / width, 1 - 80 / height
    figure.legend(
        handles=entries, loc="upper left", bbox_to_anchor=corner, ncols=3, frameon=False, fontsize=11.5
    )


def _draw_feature(axes: Axes, result: Sensitivity, name: str) -> None:
    maps, (scale, title) = result.maps, _scaled(name)
    values = np.where(maps.values["fiber_count"] > 0, scale * maps.values[name], np.nan)
    _draw_plane(axes, result, values, title, Normalize())
    half_x, half_y = (np.diff(axis[:2])[0] / 2 for axis in (maps.anisotropies, maps.angles))
    for region in stable_regions(maps, name):
        (left, right), (low, high) = region.anisotropies, region.angles
        size = right - left + 2 * half_x, high - low + 2 * half_y
        axes.add_patch(Rectangle((left - half_x, low - half_y), *size, clip_on=False, zorder=3, **_OUTLINE))


def _draw_plane(axes: Axes, result: Sensitivity, values: np.ndarray, title: str, norm: Normalize) -> None:
    x, y = _edges(result.maps.anisotropies), _edges(result.maps.angles)
    axes.add_patch(Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=0, **EMPTY))
    if np.isfinite(values).any():
        mesh = axes.pcolormesh(x, y, np.ma.masked_invalid(values.T), cmap="viridis", norm=norm)
        bar = axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
        bar.ax.tick_params(colors=MUTED, labelsize=9)
        bar.ax.yaxis.set_minor_locator(NullLocator())
        if not isinstance(norm, LogNorm):
            bar.ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        if np.nanmax(values) >= 10_000 or isinstance(norm, LogNorm):
            bar.ax.yaxis.set_major_formatter(EngFormatter(sep=""))
    anisotropy, angle = present_thresholds(result.maps, result.settings)
    if x[0] <= anisotropy <= x[-1] and y[0] <= angle <= y[-1]:
        axes.plot(anisotropy, angle, zorder=4, clip_on=False, **_PRESENT)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    _label(axes, title, _anisotropy_label(result.maps), _ANGLE_LABEL)


def _draw_histograms(cells: Iterator[Axes], result: Sensitivity, feature: str, cumulative: bool) -> None:
    maps, title = result.maps, "Cumulative: points kept" if cumulative else "Points by strictest threshold"
    lines = zip(
        (maps.anisotropies, maps.angles),
        axis_histograms(result.fibers, maps, cumulative),
        (_anisotropy_label(maps), _ANGLE_LABEL),
        present_thresholds(maps, result.settings),
        strict=True,
    )
    for thresholds, counts, label, present in lines:
        axes, edges = next(cells), _edges(thresholds)
        _draw_bars(axes, counts, edges)
        if edges[0] <= present <= edges[-1]:
            axes.plot(present, 0, zorder=4, clip_on=False, **_PRESENT)
        _label(axes, title, label, "Fiber points")
    counts = plane_histogram(result.fibers, maps, cumulative)
    norm = Normalize() if cumulative else LogNorm(1, max(10, counts.max()))
    _draw_plane(next(cells), result, np.where(counts > 0, counts, np.nan), title, norm)
    axes, (edges, counts) = next(cells), feature_histogram(maps, feature, cumulative)
    _draw_bars(axes, counts, edges)
    title = "Cumulative: cells up to a value" if cumulative else "Cells by value"
    _label(axes, title, _scaled(feature)[1], "Cells with fibers")


def _draw_bars(axes: Axes, counts: np.ndarray, edges: np.ndarray) -> None:
    axes.stairs(counts, edges, fill=True, color=DATA)
    axes.set(xlim=edges[[0, -1]], ylim=(0, max(1, 1.05 * counts.max())))
    axes.spines[["top", "right"]].set_visible(False)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))


def _label(axes: Axes, title: str, x_label: str, y_label: str) -> None:
    axes.set_title(title, loc="left", size=11, color=INK, y=1.01)
    axes.set_xlabel(x_label, color=MUTED, size=9)
    axes.set_ylabel(y_label, color=MUTED, size=9)


def _scaled(name: str) -> tuple[float, str]:
    """The factor by which a feature is drawn, and its title."""
    feature = FEATURES[name]
    scale, unit = (1e3, "10⁻³ mm²/s") if feature.unit == "mm²/s" else (1, feature.unit)
    return scale, f"{feature.label} ({unit})" if unit else feature.label


def _anisotropy_label(maps: FeatureMaps) -> str:
    name = ANISOTROPY_NAMES[maps.anisotropy]
    return name[0].upper() + name[1:]


def _edges(centres: np.ndarray) -> np.ndarray:
    half = np.diff(centres) / 2
    return np.r_[centres[0] - half[0], centres[:-1] + half, centres[-1] + half[-1]]

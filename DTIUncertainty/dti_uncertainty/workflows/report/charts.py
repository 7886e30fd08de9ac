"""The minimal distance graph, the spread over realizations, and the distance against the thresholds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...model.analysis.sensitivity import FeatureMaps
from ...model.analysis.sensitivity_wording import nearest_cell, slight_changes
from ...model.plans.results import DistanceGraph, RealizationDistances
from ...model.plans.wording import level_text, millimetres
from ...model.tracking.settings import Settings
from .drawing import DATA, EMPTY, INK, MUTED, halo, new_figure

_TIGHT: dict[str, Any] = {"columnspacing": 0.7, "handlelength": 1.2, "handletextpad": 0.4}


def graph_figure(graph: DistanceGraph, margin_level: float, quantity: str) -> Figure:
    """Distance against the threshold on ``quantity``, with the margin level marked."""
    figure, axes = _chart(f"{quantity} threshold", "Distance (mm)")
    levels, distances = np.r_[0, graph.levels], np.r_[graph.distances_mm[0], graph.distances_mm]
    axes.fill_between(levels, distances, step="pre", color=DATA, alpha=0.12, linewidth=0)
    axes.step(levels, distances, where="pre", color=DATA, linewidth=1.8, clip_on=False, zorder=3)
    axes.set(xlim=(0, max(1, levels[-1])), ylim=(0, max(1, 1.25 * distances.max())))
    if levels[-1] <= 1:
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if pair := graph.at(margin_level):
        axes.axvline(margin_level, color=MUTED, linewidth=0.9, linestyle="dashed")
        axes.plot(margin_level, pair.distance_mm, "o", color=INK, markersize=5, clip_on=False, zorder=4)
        text = f"  at {level_text(margin_level)}: {millimetres(pair.distance_mm)}  "
        side = "left" if margin_level < 0.5 else "right"
        where = axes.get_xaxis_transform()
        axes.text(margin_level, 0.98, text, transform=where, ha=side, va="top", size=11, color=INK)
    return figure


def spread_figure(realizations: RealizationDistances, deterministic_mm: float | None) -> Figure:
    """A histogram of the realizations' distances. At least one must have fibers."""
    figure, axes = _chart("Distance (mm)", "Realizations")
    minima = realizations.minima_mm[~np.isnan(realizations.minima_mm)]
    low, median, high = np.percentile(minima, [5, 50, 95])
    shown = np.r_[minima, deterministic_mm if deterministic_mm is not None else median]
    counts, edges = np.histogram(minima, 36, (max(0, shown.min() - 0.5), shown.max() + 0.5))
    axes.axvspan(low, high, color=DATA, alpha=0.12, linewidth=0, label="5th to 95th")
    axes.stairs(counts, edges, fill=True, color=DATA, alpha=0.85)
    axes.axvline(median, color=INK, linewidth=1.5, label="median", path_effects=halo("white"))
    if deterministic_mm is not None:
        axes.plot(
            deterministic_mm,
            0,
            "^",
            ms=9,
            mfc="white",
            mec=INK,
            clip_on=False,
            zorder=5,
            label="deterministic",
        )
    axes.set_ylim(0, 1.1 * counts.max())
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.96), ncols=3, frameon=False, fontsize=10, **_TIGHT)
    return figure


def threshold_figure(maps: FeatureMaps, settings: Settings) -> Figure:
    """Distance against the minimum FA, at the present angle and at two beside it."""
    figure, axes = _chart("Minimum FA", "Distance (mm)")
    (row, column), x, distances = nearest_cell(maps, settings), maps.anisotropies, maps.values["distance_mm"]
    strict, loose = slight_changes(maps, row, column)[1][[0, -1]]
    styles: dict[int, dict[str, Any]] = {
        strict: {"color": "#d98200", "linestyle": "dashed", "linewidth": 1.2, "markersize": 2},
        loose: {"color": MUTED, "linestyle": "dotted", "linewidth": 1.4, "markersize": 2},
    }
    styles[column] = {"color": DATA, "linewidth": 2, "markersize": 3.5, "zorder": 3}
    for n, style in sorted(styles.items()):
        axes.plot(x, distances[:, n], marker="o", clip_on=False, label=f"{maps.angles[n]:.4g}°/mm", **style)
    if (lost := np.isnan(distances[:, column])).any():
        edges = np.r_[x[0], (x[:-1] + x[1:]) / 2, x[-1]]
        spans = list(zip(edges[:-1][lost], np.diff(edges)[lost], strict=True))
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), label="no fibers", **EMPTY)
    axes.axvline(x[row], color=MUTED, linewidth=0.9, clip_on=False)
    axes.plot(x[row], distances[row, column], "o", color=INK, markersize=7, clip_on=False, zorder=4)
    axes.set(xlim=(x[0], x[-1]), ylim=(0, max(1, 1.15 * np.nan_to_num(distances[:, list(styles)]).max())))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.96), ncols=4, frameon=False, fontsize=10, **_TIGHT)
    return figure


def _chart(x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = new_figure(640, 340)
    axes = figure.add_axes((0.14, 0.23, 0.81, 0.64), facecolor="white")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=11)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.set_xlabel(x_label, color=INK, size=11.5)
    axes.set_ylabel(y_label, color=INK, size=11.5)
    return figure, axes

"""The group report's pictures. Users' names are never drawn: the page sets them as text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from ...core.statistics.permutation import stretches
from ...display.colours import segmentation_colour
from ...model.analysis.profile import TENSOR_MEASURES
from ...model.geometry.grid import Volume
from ...model.plans.cohort import POSITIONS
from ..report.drawing import EMPTY, INK, MUTED, data_uri, draw_scale_bar, halo, new_figure
from .analysis import Along, Counts

SIGNIFICANT = "#e3e6ea"
ATLAS_COLOURS = [to_hex(colormaps["cividis"](share)) for share in np.linspace(0, 1, 6)]
_STEP = 100 / (POSITIONS - 1)


class Look(NamedTuple):
    """A group differs from the others in line and marker as well as in colour."""

    colour: str
    line: str
    marker: str
    sign: str


def look(group: int) -> Look:
    """Return the colour, line and marker of a group, counted from 0."""
    line = ("solid", "dashed", "dotted")[group % 3]
    return Look(to_hex(segmentation_colour(group)), line, "o^sD"[group % 4], "●▲■◆"[group % 4])


def shown(measure: str) -> tuple[str, float]:
    """A measure's short label with its unit, and the factor to that unit."""
    return (f"{measure.upper()} (10⁻³ mm²/s)", 1e3) if TENSOR_MEASURES[measure][1] else (measure.upper(), 1)


def profile_picture(along: Sequence[Along], alike: Sequence[Along]) -> str:
    """Draw one series' measures side by side, on scales that also hold the profiles in ``alike``."""
    figure = new_figure(1900, 430)
    for n, one in enumerate(along):
        axes = figure.add_axes(((n + 0.16) / len(along), 0.19, 0.79 / len(along), 0.69))
        _style(axes)
        label, factor = shown(one.measure)
        percent = np.arange(POSITIONS) * _STEP
        for group, band in enumerate(one.bands):
            colour, line, *_ = look(group)
            axes.fill_between(percent, band.low * factor, band.high * factor, color=colour, alpha=0.2, lw=0)
            axes.plot(percent, band.mean * factor, color=colour, linestyle=line, linewidth=1.8)
        bands = [band for other in alike if other.measure == one.measure for band in other.bands]
        heights = factor * np.concatenate(
            [part for band in bands for part in (band.low, band.mean, band.high)]
        )
        axes.update_datalim(np.column_stack([np.zeros(len(heights)), heights]))
        if one.test:
            for span in _spans(np.where(np.isnan(one.test.p), 0, 1)):
                axes.axvspan(*span, zorder=0, **EMPTY)
            for span in _spans(one.test.p):
                axes.axvspan(*span, color=SIGNIFICANT, linewidth=0, zorder=0)
            for span in _spans(one.test.p_study):
                axes.axvspan(*span, ymax=0.035, color=INK, linewidth=0)
        first, last = one.series.ends
        axes.set_xticks([0, 25, 50, 75, 100], [f"0\n{first}", "25", "50%", "75", f"100\n{last}"])
        axes.get_xticklabels()[0].set_horizontalalignment("left")
        axes.get_xticklabels()[-1].set_horizontalalignment("right")
        axes.set_xlim(0, 100)
        axes.margins(y=0.1)
        axes.set_title(label, loc="left", size=12, color=INK, y=1)
    return data_uri(figure, "png")


def count_picture(counts: Counts) -> str:
    """Draw the fiber counts of two methods, a point per subject, with the line of equal counts."""
    figure = new_figure(620, 580)
    axes = figure.add_axes((0.2, 0.17, 0.74, 0.79))
    _style(axes)
    for group in np.unique(counts.member):
        colour, _, marker, _ = look(group)
        points = counts.counts[counts.member == group].T
        axes.plot(*points, marker, color=colour, markeredgecolor="white", markersize=8, clip_on=False)
    low, high = counts.counts.min(), counts.counts.max()
    margin = max(0.06 * (high - low), 1)
    limits = max(0, low - margin), high + margin
    axes.plot(limits, limits, color=MUTED, linewidth=0.8, zorder=0)
    axes.set(xlim=limits, ylim=limits)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set_xlabel(f"Fibers, {counts.methods[0]}", size=12, color=INK)
    axes.set_ylabel(f"Fibers, {counts.methods[1]}", size=12, color=INK)
    return data_uri(figure, "png")


def atlas_picture(shares: Volume) -> str:
    """Draw the highest share along each axis of a 1 mm RAS grid, with the patient's right on the left."""
    figure, reach = new_figure(930, 310), 0.62 * max(shares.grid.shape)
    for n, (axis, letters) in enumerate(((1, "RLS"), (0, "APS"), (2, "RLA"))):
        axes = figure.add_axes((n / 3 + 0.005, 0.015, 1 / 3 - 0.01, 0.97), xticks=[], yticks=[], fc="#f4f5f7")
        axes.spines[:].set_visible(False)
        view = np.ma.masked_equal(shares.data.max(axis=axis).T[::-1, ::-1], 0)
        x, y = view.shape[1] / 2, view.shape[0] / 2
        axes.imshow(view, cmap="cividis", vmin=0, vmax=1, extent=(-x, x, -y, y), interpolation="nearest")
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
        for letter, place in zip(letters, ((-0.8, 0), (0.8, 0), (0, 0.9)), strict=True):
            x, y = np.multiply(place, reach)
            axes.text(x, y, letter, ha="center", va="center", color=MUTED, path_effects=halo("white"))
    draw_scale_bar(axes, 2 * reach, INK, "white")
    return data_uri(figure, "png")


def _spans(p: np.ndarray) -> list[tuple[float, float]]:
    return [((first - 0.5) * _STEP, (last + 0.5) * _STEP) for first, last in stretches(p)]


def _style(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=11)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.ticklabel_format(useOffset=False)

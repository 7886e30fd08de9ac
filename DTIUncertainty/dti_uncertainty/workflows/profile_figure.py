"""The figure of one or more profiles: a chart per measure, and one of the fiber counts."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..model.analysis.profile import Profile
from .report.drawing import INK, MUTED, new_figure

_COLOURS = ("#0072b2", "#d98200", "#009e73", "#b8548f", "#56b4e9", "#566270")
_WIDTH_PX, _ROW_PX, _LINE_PX = 1600, 340, 25
_BAND_ALPHA, _SPREAD_ALPHA = 0.42, 0.11


def profile_figure(profiles: Sequence[Profile]) -> Figure:
    """Draw the profiles overlaid, with their band notes and warnings below."""
    keys = list(dict.fromkeys(key for profile in profiles for key in profile.measures))
    rows, notes = 1 + len(keys) // 2, _notes(profiles)
    top, bottom = 126 + 32 * len(profiles), 100 + _LINE_PX * len(notes)
    height = top + rows * _ROW_PX + bottom - 70
    figure = new_figure(_WIDTH_PX, height)
    grid = figure.add_gridspec(
        rows,
        2,
        left=0.055,
        right=0.98,
        top=1 - top / height,
        bottom=bottom / height,
        hspace=0.36,
        wspace=0.12,
    )
    charts = [figure.add_subplot(grid[n]) for n in range(len(keys))]
    charts.append(figure.add_subplot(grid[-1, len(keys) % 2 :]))
    for n, profile in enumerate(profiles):
        colour = _COLOURS[n % len(_COLOURS)]
        for key, axes in zip(keys, charts, strict=False):
            if key in profile.measures:
                _draw_measure(axes, profile, key, colour)
        charts[-1].plot(profile.positions_mm, profile.fiber_counts, color=colour, linewidth=1.6)
        side = "midline" if profile.side == "midline" else f"{profile.side} side"
        text = f"{_plain(profile.name)}  ({side}, {profile.ends[0]} to {profile.ends[1]})"
        y = 1 - (36 + 32 * n) / height
        figure.text(0.055, y, text, color=colour, size=12, weight="bold", va="center", parse_math=False)
    charts[-1].set_title("Fibers at each plane", loc="left", size=11, color=INK)
    charts[-1].set_ylim(0, 1.1 * max(profile.fiber_counts.max() for profile in profiles))
    charts[-1].yaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axes in charts:
        _style(axes, profiles)
    charts[-1].set_xlabel("Position along the bundle (mm)", color=INK, size=10.5)
    _draw_key(figure, profiles, 1 - (top - 102) / height)
    figure.text(0.055, 16 / height, "\n".join(notes), color=MUTED, size=9, va="bottom", parse_math=False)
    return figure


def _draw_measure(axes: Axes, profile: Profile, key: str, colour: str) -> None:
    measure, x = profile.measures[key], profile.positions_mm
    scale, unit = (1e3, " (10⁻³ mm²/s)") if measure.unit == "mm²/s" else (1, "")
    mean, sd = scale * measure.mean, scale * measure.sd
    axes.fill_between(x, mean - sd, mean + sd, color=colour, alpha=_SPREAD_ALPHA, linewidth=0)
    if measure.low is not None and measure.high is not None:
        low, high = scale * measure.low, scale * measure.high
        axes.fill_between(x, low, high, color=colour, alpha=_BAND_ALPHA, linewidth=0)
    axes.plot(x, mean, color=colour, linewidth=1, linestyle=(0, (1.5, 1.5)))
    axes.plot(x, np.where(profile.diverging, np.nan, mean), color=colour, linewidth=1.5)
    axes.set_title(_plain(measure.label) + unit, loc="left", size=11, color=INK, parse_math=False)
    axes.margins(y=0.14)
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])


def _style(axes: Axes, profiles: Sequence[Profile]) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=9.5)
    axes.grid(axis="y", color="#e6e9ed", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.set_xlim(min(p.positions_mm[0] for p in profiles), max(p.positions_mm[-1] for p in profiles))
    if len({profile.ends for profile in profiles}) == 1:
        for x, end, side in zip((0.01, 0.995), profiles[0].ends, ("left", "right"), strict=True):
            axes.text(x, 0.02, end, transform=axes.transAxes, ha=side, color=MUTED, size=9, style="italic")


def _draw_key(figure: Figure, profiles: Sequence[Profile], y: float) -> None:
    entries: list[Line2D | Patch] = [Line2D([], [], color=INK, linewidth=1.5, label="mean")]
    if any(profile.diverging.any() for profile in profiles):
        entries.append(Line2D([], [], color=INK, linewidth=1, linestyle=(0, (1.5, 1.5)), label="fan or fork"))
    if any(profile.measures["fa"].low is not None for profile in profiles):
        entries.append(Patch(color=INK, alpha=_BAND_ALPHA, linewidth=0, label="confidence band of the mean"))
    entries.append(Patch(color=INK, alpha=_SPREAD_ALPHA, linewidth=0, label="± 1 SD between fibers"))
    figure.legend(
        handles=entries, loc="upper left", bbox_to_anchor=(0.044, y), ncols=4, frameon=False, fontsize=9.5
    )


def _notes(profiles: Sequence[Profile]) -> list[str]:
    notes = [profile.band_note for profile in profiles]
    for profile in profiles:
        notes += [f"{_plain(profile.name)}: {w.message}" for w in profile.warnings if w.code != "no-band"]
    return [line for note in dict.fromkeys(notes) for line in textwrap.wrap(note, 160)]


def _plain(name: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in name)
    return printable if len(printable) <= 50 else f"{printable[:49]}…"

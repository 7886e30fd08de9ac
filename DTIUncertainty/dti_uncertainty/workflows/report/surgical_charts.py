"""A trajectory's clearance along its depth, and a tract's profiles beside those of its twin."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...display.colours import Colour
from ...model.plans.surgical import OtherSide, PathClearance
from ...model.plans.surgical_wording import clearance_figure
from ...model.plans.whole import FAR_MM
from ...model.plans.wording import counted
from .drawing import INK, MUTED, new_figure

_TUMOR: dict[str, Any] = {"color": "#e4e7ec", "linewidth": 0, "zorder": 0}
_MOST_CURVES = 6
_LONGEST_NAME = 44
_DASHES = ("solid", "dashed", "dashdot")


def depth_plot(path: PathClearance, colours: Sequence[Colour]) -> Figure:
    """Return the clearance from the nearest tracts against the depth. ``colours`` has one for each tract."""
    figure = new_figure(1500, 480)
    axes = _styled(figure.add_axes((0.06, 0.18, 0.55, 0.77)))
    curves = sorted(
        (
            (tract.lower_bound, tract.depth_mm, n)
            for n, tract in enumerate(path.tracts)
            if tract.curve_mm is not None
        ),
    )
    shown = [
        n for rank, (least, _, n) in enumerate(curves[:_MOST_CURVES]) if rank == 0 or (least or 0) < FAR_MM
    ]
    for rank, n in enumerate(shown):
        tract = path.tracts[n]
        name = tract.name if len(tract.name) <= _LONGEST_NAME else f"{tract.name[: _LONGEST_NAME - 1]}…"
        label, dashes = f"{name}: {clearance_figure(tract)}", _DASHES[rank % len(_DASHES)]
        axes.plot(
            path.depths_mm, np.asarray(tract.curve_mm), color=colours[n], lw=2, ls=dashes, label=f" {label}"
        )
        axes.plot(
            [tract.depth_mm or 0], [tract.lower_bound or 0], "o", color=colours[n], mec=INK, clip_on=False
        )
    if others := [np.asarray(path.tracts[n].curve_mm) for *_, n in curves if n not in shown]:
        label = f" nearest of {counted(len(others), 'other tract')}"
        axes.plot(path.depths_mm, np.min(others, axis=0), color=MUTED, lw=1, ls="dotted", label=label)
    if path.unbounded:
        axes.plot([], [], " ", label=f" unknown: {counted(len(path.unbounded), 'tract')} without a bound")
    if path.in_tumor is not None and path.in_tumor.any():
        where = axes.get_xaxis_transform()
        axes.fill_between(
            path.depths_mm,
            0,
            1,
            where=path.in_tumor.tolist(),
            transform=where,
            label=" in the tumor",
            **_TUMOR,
        )
    top = max(FAR_MM, 1.5 * (curves[0][0] or 0)) if curves else FAR_MM
    axes.set(xlim=(0, path.trajectory.length_mm), ylim=(-0.02 * top, top))
    axes.set_xlabel("Depth below the entry (mm)", color=INK, size=11.5)
    axes.set_ylabel("Clearance (mm)", color=INK, size=11.5)
    legend = axes.legend(
        loc="upper left", bbox_to_anchor=(1, 1.03), frameon=False, fontsize=9, handletextpad=0.3
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def paired_profiles(side: OtherSide, colour: Colour) -> Figure:
    """Return FA, diffusivity and cross-section along both sides, which must have been compared."""
    assert side.fa and side.md and side.volume and side.level_mm and side.positions_mm is not None
    figure, positions = new_figure(1500, 440), side.positions_mm
    panels = ("FA", side.fa), ("Mean diffusivity (µm²/ms)", side.md), ("Cross-section (mm²)", side.volume)
    for number, (title, pair) in enumerate(panels):
        axes = _styled(figure.add_axes((0.045 + 0.33 * number, 0.2, 0.28, 0.58)))
        axes.plot(positions, pair.own_profile, color=colour, lw=2.2, label="this side")
        axes.plot(positions, pair.twin_profile, color=INK, lw=1.2, ls="dashed", label="other side")
        axes.axvspan(*side.level_mm, label="the tumor's level", **_TUMOR)
        axes.set(
            xlim=(0, positions[-1]),
            ylim=(0, 1.1 * np.nanmax([pair.own_profile, pair.twin_profile, 0 * positions + 0.1])),
        )
        axes.set_title(title, color=INK, size=11.5, loc="left")
        axes.set_xlabel(f"From the {side.ends[0]} to the {side.ends[1]} end (mm)", color=INK, size=10.5)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="upper center", ncols=3, frameon=False, fontsize=10.5
    )
    return figure


def _styled(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=10.5)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    return axes

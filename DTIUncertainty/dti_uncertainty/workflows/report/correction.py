"""The report's section on the correction: the head's motion, and the scan over the anatomy."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import ndimage

from ...model.geometry.grid import Volume
from ...model.plans.correction_wording import correction_sentences
from ...model.plans.results import Plan
from ...model.scans.correction import Motion
from .drawing import DATA, MUTED, bare_axes, data_uri, halo, new_figure

_TURN, _DROPPED, _EDGES = "#c77700", "#b3261e", "#ffb000"
_PIXELS = 200


def correction_section(plan: Plan) -> dict[str, Any] | None:
    """Return the section's text and pictures, or None for a plan that was not made from a diffusion scan."""
    if not plan.check:
        return None
    correction = plan.correction
    motion = correction.motion if correction else None
    return {
        "text": " ".join(correction_sentences(correction)),
        "motion": motion and data_uri(motion_figure(motion, plan.check.dropouts or ()), "png"),
        "overlay": data_uri(figure, "jpeg") if (figure := overlay_figure(plan)) else None,
        "has_anatomy": plan.alignment is not None,
    }


def motion_figure(motion: Motion, dropouts: tuple[tuple[int, int], ...]) -> Figure:
    """Return a chart of each volume's shift and turn from the first baseline, with its dropped slices."""
    figure = new_figure(1500, 420)
    axes = figure.add_axes((0.06, 0.19, 0.92, 0.68))
    axes.plot(motion.shift_mm, "o-", color=DATA, markersize=3, label="Shift of the brain (mm)")
    axes.plot(motion.turn_degrees, "s--", color=_TURN, markersize=3, label="Turn (°)")
    top = 1.25 * max(motion.shift_mm.max(), motion.turn_degrees.max(), 1.0)
    for number, volume in enumerate(sorted({volume for volume, _ in dropouts})):
        slices = [str(place) for own, place in dropouts if own == volume]
        axes.axvline(volume, color=_DROPPED, linewidth=1, label=None if number else "Dropped slices")
        text = ", ".join(slices) if len(slices) < 4 else f"{len(slices)} slices"
        axes.text(volume, top, text, color=_DROPPED, rotation=90, ha="right", va="top", fontsize=9)
    axes.set(ylim=(0, top), xlabel="Volume, counted from 0")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(colors=MUTED)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    return figure


def overlay_figure(plan: Plan) -> Figure | None:
    """Return the baseline through the tumor before and after a distortion was undone; None if none was.

    Its edges lie over the anatomy if there is one. Without one, both show the corrected baseline's edges.
    """
    if not (plan.scan and plan.correction and plan.correction.before):
        return None
    figure, centre = new_figure(1500, 375, "black"), plan.tumor.surface.vertices.mean(axis=0)
    brain = plan.scan.mask.cropped().grid.bounds()
    across = np.linspace(-0.55, 0.55, _PIXELS) * np.max(brain[1] - brain[0])
    for number, (normal, axes_in_plane, sides) in enumerate([(2, (0, 1), "LR"), (0, (1, 2), "PA")]):
        points = np.tile(np.mean(brain, axis=0), (_PIXELS, _PIXELS, 1))
        points[..., normal] = centre[normal]
        points[..., list(axes_in_plane)] += np.stack(np.meshgrid(-across, across), axis=-1)
        after = _plane(plan.scan.baseline, points)
        for column, (name, scan) in enumerate(
            [("Before", _plane(plan.correction.before, points)), ("After", after)]
        ):
            grey, edges = (_plane(plan.alignment.volume, points), scan) if plan.alignment else (scan, after)
            axes = bare_axes(figure, ((2 * number + column) / 4, 0, 0.25, 1))
            axes.imshow(grey, cmap="gray", origin="lower", vmin=0, vmax=np.percentile(grey, 99) or 1)
            if after.max() > 0:
                level = 1.3 * np.median(after[after > after.mean()])
                axes.contour(edges, [0.3 * level, level], colors=_EDGES, linewidths=0.5)
            style: dict[str, Any] = {
                "color": "white",
                "transform": axes.transAxes,
                "path_effects": halo("black"),
            }
            axes.text(0.03, 0.92, name, **style)
            axes.text(0.02, 0.5, sides[1], **style)
            axes.text(0.94, 0.5, sides[0], **style)
    return figure


def _plane(image: Volume, points: np.ndarray) -> np.ndarray:
    index = np.moveaxis(image.grid.to_index(points), -1, 0)
    return np.nan_to_num(ndimage.map_coordinates(image.data, index, np.float32, order=1))

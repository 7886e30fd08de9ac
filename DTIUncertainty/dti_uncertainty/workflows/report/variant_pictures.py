"""The pictures of a comparison: overlaid profiles, the agreement map, and its confidence intervals."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...display.colours import TUMOR_COLOUR, Colour
from ...display.intervals.compositing import laid_over
from ...display.intervals.painter import IntervalPainter
from ...measure.confidence import fiber_confidences
from ...model.analysis.profile import TENSOR_MEASURES
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.geometry.surface import Tumor
from ...model.plans.variants import TractVariants
from ...model.plans.wording import counted
from ...model.styles.intervals import interval_style
from . import view3d, viewpoint
from .drawing import INK, MUTED, bare_axes, data_uri, draw_scale_bar, new_figure, side_letter
from .raster import Camera, Canvas

_MOST_FIBERS = 5000
_INTERVALS = ("All variants", "More than half of them", "Half of them or fewer")
_LINES = ("solid", "dashed", "dotted")
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#1c2530", "#8c6d31")
_VIEWS = (  # right and up in the picture, with the patient's right on the left
    ("From the front", (-1, 0, 0), (0, 0, 1)),
    ("From the left", (0, -1, 0), (0, 0, 1)),
    ("From below", (-1, 0, 0), (0, 1, 0)),
)


def line_style(number: int) -> tuple[str, str]:
    """A variant's colour and kind of line, as CSS and matplotlib name them. Neighbours differ in both."""
    return _COLOURS[number % len(_COLOURS)], _LINES[number % len(_LINES)]


def profile_figure(tract: TractVariants) -> Figure:
    """FA, mean diffusivity and the fibers behind them, along the common centerline."""
    figure = new_figure(1700, 860)
    rows = figure.subplots(3, sharex=True, height_ratios=(5, 3, 2))
    figure.subplots_adjust(0.075, 0.085, 0.99, 0.985, hspace=0.12)
    for number, result in enumerate(tract.results):
        if profile := result.profile:
            counts = profile.fiber_counts
            share = np.where(counts, 100 * counts / profile.points.shape[1], np.nan)
            curves = profile.measures["fa"].mean, 1000 * profile.measures["md"].mean, share
            colour, line = line_style(number)
            for axes, curve in zip(rows, curves, strict=True):
                axes.plot(profile.positions_mm, curve, color=colour, linestyle=line, linewidth=1.5)
    for axes, label in zip(rows, (TENSOR_MEASURES["fa"][0], "MD (10⁻³ mm²/s)", "Fibers (%)"), strict=True):
        axes.set_ylabel(label, color=INK)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(colors=MUTED)
        axes.grid(axis="y", color="#e4e8ec")
    rows[2].set_ylim(0, 108)
    rows[2].set_xlabel(
        "Position along the tract, from {} to {} (mm)".format(*tract.profiles[0].ends), color=INK
    )
    figure.align_ylabels()
    return figure


def agreement_figure(agreement: Volume, compared: int) -> Figure:
    """The most variants that reach any voxel along each line of sight, from three sides at one scale."""
    figure, side_mm = new_figure(1700, 560), 1.15 * max(agreement.grid.shape)
    colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0.25, 0.95, compared)))
    norm = BoundaryNorm(np.arange(compared + 1) + 0.5, compared)
    for n, (title, right, up) in enumerate(_VIEWS):
        across, along = int(np.abs(right).argmax()), int(np.abs(up).argmax())
        image = np.rint(agreement.data.max(axis=3 - across - along) * compared).T[:, :: right[across]]
        axes = bare_axes(figure, (0.005 + 0.305 * n, 0.01, 0.3, 0.91))
        height, width = np.array(image.shape) / 2
        extent = -width, width, -height, height
        shown = axes.imshow(
            np.ma.masked_equal(image, 0),
            colours,
            norm,
            origin="lower",
            extent=extent,
            interpolation="nearest",
        )
        axes.set(xlim=(-side_mm / 2, side_mm / 2), ylim=(-side_mm / 2, side_mm / 2))
        axes.set_title(title, color=INK, fontsize=10)
        for place, direction in (((0.03, 0.5), -np.array(right)), ((0.5, 0.97), np.array(up))):
            axes.text(
                *place,
                side_letter(direction),
                transform=axes.transAxes,
                color=MUTED,
                ha="center",
                va="center",
            )
        draw_scale_bar(axes, side_mm, INK, "white")
    bar = figure.colorbar(shown, figure.add_axes((0.935, 0.15, 0.013, 0.7)), ticks=MaxNLocator(integer=True))
    bar.set_label(f"Variants, of {compared}", color=INK)
    bar.minorticks_off()
    return figure


def agreement_intervals(pooled: Bundle, tumor: Tumor | None, colour: Colour) -> dict[str, Any]:
    """The pooled fibers in three intervals of their confidence, with a legend."""
    shown = pooled.thinned(_MOST_FIBERS)
    shares, style = fiber_confidences(shown), interval_style("equal width", colour=colour)
    confidences = np.select([shares == 1, shares > 0.5], [1.0, 0.5], 0.0)  # one value in each interval
    counts = np.bincount(style.members(confidences), minlength=len(_INTERVALS))
    camera = _camera(np.vstack([shown.points, *([tumor.surface.vertices] if tumor else [])]))
    canvas = Canvas(camera)
    if tumor:
        canvas.add_surface(tumor.surface, np.array(TUMOR_COLOUR))
    patch = IntervalPainter(shown, confidences).paint(style, camera.projection(), canvas.depths())
    return {
        "image": data_uri(view3d.framed_figure(laid_over(canvas.image(), patch), camera), "jpeg"),
        "legend": [
            (1 - one.look.opacity * (1 - np.array(one.colour)), label, counted(count, "fiber"))
            for one, label, count in zip(style.intervals, _INTERVALS, counts, strict=True)
            if count
        ],
        "viewpoint": viewpoint.describe(camera.axes[2]),
    }


def _camera(points: np.ndarray) -> Camera:
    """From the side on which the points spread most, and wide enough for all."""
    views = [np.array([right, up, np.cross(right, up)], float) for _, right, up in _VIEWS]
    axes = max(views, key=lambda view: float(np.linalg.det(np.cov((points @ view[:2].T).T))))
    seen, size = points @ axes.T, (view3d.WIDTH_PX, view3d.HEIGHT_PX)
    scale = 0.85 * np.min(size / np.maximum(np.ptp(seen, axis=0)[:2], 20))
    return Camera(axes, (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes, float(scale), *size)

"""The picture of a tract's confidence intervals, and its legend."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...display.colours import TUMOR_COLOUR
from ...display.intervals.compositing import laid_over
from ...display.intervals.painter import IntervalPainter
from ...measure.confidence import fiber_confidences, score_names
from ...model.geometry.bundle import Bundle
from ...model.geometry.surface import Surface
from ...model.plans.wording import counted
from ...model.styles.intervals import IntervalStyle, interval_style
from ...model.tracking.confidence import CONFIDENCE_ARRAY
from .drawing import data_uri
from .raster import Camera, Canvas
from .subject import Subject
from .view3d import framed_figure

_MOST_FIBERS = 5000


def interval_picture(subject: Subject, camera: Camera) -> dict[str, Any] | None:
    """What the page shows; None if the tract's fibers have no confidence."""
    sample = subject.result.sample
    fibers = sample or subject.result.fibers
    if not fibers or CONFIDENCE_ARRAY not in score_names(fibers):
        return None
    if not np.isfinite(fibers.point_data[CONFIDENCE_ARRAY]).all():
        return None
    shown = fibers.thinned(_MOST_FIBERS)
    confidences, style = fiber_confidences(shown), interval_style(colour=subject.colour)
    figure = interval_figure(subject.plan.tumor.surface, shown, confidences, style, camera)
    return {
        "image": data_uri(figure, "jpeg"),
        "source": ("a sample of " if sample or shown is not fibers else "") + counted(len(shown), "fiber"),
        "legend": _legend(style, confidences),
    }


def interval_figure(
    tumor: Surface, fibers: Bundle, confidences: np.ndarray, style: IntervalStyle, camera: Camera
) -> Figure:
    """The intervals around an opaque tumor."""
    canvas = Canvas(camera)
    canvas.add_surface(tumor, np.array(TUMOR_COLOUR))
    patch = IntervalPainter(fibers, confidences).paint(style, camera.projection(), canvas.depths())
    return framed_figure(laid_over(canvas.image(), patch), camera)


def _legend(style: IntervalStyle, confidences: np.ndarray) -> list[tuple[np.ndarray, str, str]]:
    """Each interval's colour as it looks on white, its name, and what it holds. Ties can empty one."""
    members, rows = style.members(confidences), []
    for number, (interval, label) in enumerate(zip(style.intervals, style.labels(), strict=True)):
        held = confidences[members == number]
        detail = counted(len(held), "fiber")
        if len(held):
            detail += f", confidence {held.min():.2f} to {held.max():.2f}"
        rows.append((1 - interval.look.opacity * (1 - np.array(interval.colour)), label, detail))
    return rows

"""The picture of a bundle's intervals, without OpenGL. The 3D view and the report share it."""

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.styles.intervals import IntervalStyle
from .compositing import composite, reach_px
from .projection import Circle, Patch, Projection
from .segments import Segments


class IntervalPainter:
    """Paints a bundle's intervals, and repeats only the stages whose inputs have changed."""

    def __init__(self, fibers: Bundle, confidences: np.ndarray) -> None:
        values = np.array(confidences, dtype=float)
        if values.shape != (len(fibers),) or not ((values >= 0) & (values <= 1)).all():
            raise InputError(f"Each of the {len(fibers)} fibers needs one confidence from 0 to 1.")
        self.recomputations = 0
        self._fibers, self._confidences = Bundle(fibers.points, fibers.offsets), values
        self._segments: dict[bytes, Segments] = {}
        self._ordered: list[Segments] = []
        self._style: IntervalStyle | None = None
        self._projection: Projection | None = None
        self._depths: list[Patch | None] = []
        self._scene_depth = np.zeros(0)
        self._lens: Circle | None = None
        self._picture: Patch | None = None

    def paint(
        self,
        style: IntervalStyle,
        projection: Projection,
        scene_depth: np.ndarray,
        lens: Circle | None = None,
    ) -> Patch | None:
        """Return the RGBA patch to lay over the scene, or None. Do not change ``scene_depth`` afterwards."""
        restyled = style != self._style
        if restyled:
            self._divide(style)
        if restyled or not (self._projection and projection.same_as(self._projection)):
            self._depths = [
                segments.depths(projection, interval.look.dilation, reach_px(interval.look))
                for segments, interval in zip(self._ordered, style.intervals, strict=True)
            ]
        elif lens == self._lens and np.array_equal(scene_depth, self._scene_depth):
            return self._picture
        self._picture = composite(style.intervals, self._depths, scene_depth, lens)
        self._style, self._projection, self._scene_depth, self._lens = style, projection, scene_depth, lens
        self.recomputations += 1
        return self._picture

    def _divide(self, style: IntervalStyle) -> None:
        """Sort the fibers into intervals. One that holds the same fibers keeps its thinned segments."""
        members, known = style.members(self._confidences), self._segments
        self._segments, self._ordered = {}, []
        for number in range(len(style.intervals)):
            held = members == number
            key = held.tobytes()
            self._segments[key] = known.get(key) or Segments(self._fibers.subset(held))
            self._ordered.append(self._segments[key])

"""The uncertainty lens, from the page."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...scene.confidence.logic import ConfidenceLogic
from ...scene.module.sources import Source
from ..page import Section
from ..widgets import Widget, check_box, number_box, quiet, row

_DRAGGING = "In the 3D view, drag the lens to move it and its rim to resize it. Elsewhere you turn the view."


class LensSection(Section[ConfidenceLogic]):
    """The lens's switches, its tumor, and its place and size in numbers."""

    def __init__(self, form: Widget, logic: ConfidenceLogic, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.on = check_box("Intervals only inside the lens", self._switch, _DRAGGING)
        self.locked = self.check_box("lens_locked", "Lock", "Leave every drag in the 3D view to the camera")
        self.tumor = self.source_picker("tumor", ["vtkMRMLSegmentationNode"], "By default the plan's tumor")
        self.on_tumor = self.button("Put the lens on the tumor", self._put_on_tumor, _DRAGGING)
        self.centre = [self._coordinate(axis) for axis in range(3)]
        self.radius = number_box(
            0.1, 1000, 1, lambda mm: self._reshape(radius_mm=mm), "The radius of the lens"
        )
        self.radius.suffix = " mm"
        form.addRow(row(self.on, self.locked))
        form.addRow("Tumor:", self.tumor.widget)
        form.addRow(self.on_tumor)
        form.addRow("Centre:", row(*self.centre))
        form.addRow("Radius:", self.radius)
        form.addRow(self.bar.widget)

    def show(self) -> None:
        super().show()
        state, tumor, boxes = self.logic.state, self.logic.tumor, [*self.centre, self.radius]
        self.tumor.show(tumor or Source())
        values = (*state.lens.centre, state.lens.radius_mm) if state.lens else (0, 0, 0, 0)
        with quiet(self.on, *boxes):
            self.on.checked = state.lens_on
            for box, value in zip(boxes, values, strict=True):
                box.value, box.enabled = value, state.lens_on
        self.on.enabled = self.on_tumor.enabled = self.logic.fibers is not None
        self.locked.enabled = state.lens_on

    def _coordinate(self, axis: int) -> Widget:
        def moved(mm: float) -> None:
            if lens := self.logic.state.lens:
                self._reshape(centre=(*lens.centre[:axis], mm, *lens.centre[axis + 1 :]))

        box = number_box(-9999, 9999, 1, moved, "The centre of the lens, in RAS millimetres")
        box.prefix = f"{'RAS'[axis]} "
        return box

    def _switch(self, on: bool) -> None:
        self.logic.switch_lens(on)
        self.bar.say(_DRAGGING if on else "")
        self.changed()

    def _put_on_tumor(self) -> None:
        self.logic.lens_on_tumor()
        self.bar.say(_DRAGGING)

    def _reshape(self, **values: Any) -> None:
        if lens := self.logic.state.lens:
            self.change(lens=replace(lens, **values))

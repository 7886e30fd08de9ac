"""The intervals in one 3D view, and the mouse on its lens."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...display.intervals.overlay import IntervalOverlay
from ...model.geometry.bundle import Bundle
from ...model.styles.intervals import IntervalStyle, Lens

_AHEAD_OF_SLICER = 10.0  # Slicer's views and the Segment Editor listen at 1 or less


@dataclass(frozen=True)
class View:
    """A 3D view's vtkRenderer and vtkRenderWindowInteractor, and what asks it to draw."""

    renderer: Any
    interactor: Any
    redraw: Callable[[], None]


@dataclass(frozen=True, eq=False)
class Fibers:
    """One confidence per fiber of ``bundle``. ``ordinary`` stands in for them outside the lens."""

    bundle: Bundle
    confidences: np.ndarray
    ordinary: Bundle | None


class Viewport:
    """A plain left drag that starts on the lens goes to ``dragged``, if ``may_drag`` allows it.

    Slicer hears nothing of such a drag, and everything of any other.
    """

    def __init__(self, view: View, may_drag: Callable[[], bool], dragged: Callable[[Lens], None]) -> None:
        self.overlay = IntervalOverlay(view.renderer)
        self._view, self._may_drag, self._dragged = view, may_drag, dragged
        self._shown: tuple[Fibers | None, IntervalStyle | None, Lens | None] = (None, None, None)
        self._grip: tuple[str, tuple[float, float]] | None = None
        self._tags = [
            self._listen("LeftButtonPressEvent", self._press),
            self._listen("LeftButtonDoubleClickEvent", self._press),  # Qt's name for a quick second press
            self._listen("MouseMoveEvent", self._move),
            self._listen("LeftButtonReleaseEvent", self._release),
        ]

    def show(self, fibers: Fibers, style: IntervalStyle, lens: Lens | None) -> None:
        """Show the fibers in a style, passing on to the overlay only what has changed."""
        before, self._shown = self._shown, (fibers, style, lens)
        if fibers is not before[0]:
            self.overlay.set_fibers(fibers.bundle, fibers.confidences, fibers.ordinary)
        if style != before[1]:
            self.overlay.set_style(style)
        if lens != before[2]:
            self.overlay.set_lens(lens)
        if self._shown != before:
            self._view.redraw()

    def close(self, redraw: bool = True) -> None:
        """Leave no actor and no observer. A view that has gone must not be asked to ``redraw``."""
        for tag in self._tags:
            self._view.interactor.RemoveObserver(tag)
        self.overlay.close()
        if redraw:
            self._view.redraw()

    def _listen(self, event: str, handle: Callable[[], bool]) -> int:
        def heard(interactor: Any, _event: str) -> None:
            if handle() and (command := interactor.GetCommand(tag)):
                command.SetAbortFlag(1)

        tag: int = self._view.interactor.AddObserver(event, heard, _AHEAD_OF_SLICER)
        return tag

    def _press(self) -> bool:
        interactor = self._view.interactor
        is_plain = not (interactor.GetShiftKey() or interactor.GetControlKey() or interactor.GetAltKey())
        position = interactor.GetEventPosition()
        part = self.overlay.lens_part_at(*position) if is_plain and self._may_drag() else None
        self._grip = (part, position) if part else None
        return self._grip is not None

    def _move(self) -> bool:
        if self._grip is None:
            return False
        (part, start), end = self._grip, self._view.interactor.GetEventPosition()
        self._grip = part, end
        if lens := self.overlay.dragged_lens(part, start, end):
            self._dragged(lens)
        return True

    def _release(self) -> bool:
        grip, self._grip = self._grip, None
        return grip is not None

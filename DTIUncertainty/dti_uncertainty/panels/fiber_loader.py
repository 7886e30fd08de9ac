"""Loading a fiber file into the scene."""

from collections.abc import Callable
from pathlib import Path

import qt
import slicer

from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..scene.fiber_file import add_fibers
from ..scene.owned import Node
from ..worker.job import JobFailure
from .job_bar import JobBar
from .widgets import Widget, button, row


class FiberLoader:
    """Place ``button``, and ``space_choice``, which appears for a file that does not state its space."""

    def __init__(self, bar: JobBar, loaded: Callable[[Node], None]) -> None:
        self._bar, self._loaded, self._path = bar, loaded, Path()
        self.button = button("File…", self._ask_for_file, "Load fibers from a .tck, .trk, .trx or VTK file")
        self.button.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self.space_choice = row(*map(self._space_button, ("RAS", "LPS")))
        self.space_choice.visible = False

    def load(self, path: Path, space: str | None = None) -> None:
        """Read a file in the worker, and pass its new node on."""

        def done(result: tuple[Bundle, tuple[Notice, ...]]) -> None:
            try:
                self._loaded(add_fibers(slicer.mrmlScene, path.stem, result[0]))
            except InputError as error:
                self._bar.say(str(error), error=True)
            else:
                self._bar.say(" ".join(notice.message for notice in result[1]))

        def failed(failure: JobFailure) -> None:
            self.space_choice.visible = "--space" in failure.message

        self._path, self.space_choice.visible = path, False
        self._bar.start("files.read_fibers", {"path": path, "space": space}, done, failed)

    def _space_button(self, space: str) -> Widget:
        tip = "The file does not state its space. The wrong one swaps left with right, and front with back."
        return button(f"Read as {space}", lambda: self.load(self._path, space), tip)

    def _ask_for_file(self) -> None:
        kinds = "Fibers (*.tck *.trk *.trx *.vtp *.vtk)"
        if name := qt.QFileDialog.getOpenFileName(self.button, "Load fibers", "", kinds):
            self.load(Path(name))

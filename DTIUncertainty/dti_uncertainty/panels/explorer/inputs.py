"""The choice of tumor and tract."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import qt
import slicer

from ...model.bundle import Bundle
from ...model.errors import InputError, Notice
from ...scene.explorer.fiber_file import add_fibers
from ...scene.explorer.state import Source, State
from ...worker.job import JobFailure
from ..job_bar import JobBar
from ..widgets import Widget, button, node_selector, quiet, row, segment_selector

_TRACT_CLASSES = ("vtkMRMLScalarVolumeNode", "vtkMRMLModelNode", "vtkMRMLSegmentationNode")


def chosen_segment(selector: Widget) -> Source | None:
    """What a segment selector shows."""
    node, segment_id = selector.currentNode(), selector.currentSegmentID()
    return Source(node, segment_id) if node and segment_id else None


class InputFields:
    """Fills a form. ``choose`` gets the changed fields of the ``State`` as keywords."""

    def __init__(self, form: Widget, choose: Callable[..., None]) -> None:
        self._choose = choose
        self.tumor = segment_selector(lambda: choose(tumor=chosen_segment(self.tumor)))
        self.tract = node_selector(
            _TRACT_CLASSES, self._tract_chosen, "Choose a map, a segmentation or fibers"
        )
        self.tract_segment = segment_selector(self._tract_chosen)
        self.tract_segment.segmentationNodeSelectorVisible = False
        self.file_button = button("File...", self._ask_for_file, "Load fibers from a .tck, .trk or VTK file.")
        self.file_button.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self.jobs = JobBar()
        form.addRow("Tumor:", self.tumor)
        form.addRow("Tract:", row(self.tract, self.file_button))
        form.addRow("", self.tract_segment)
        form.addRow(self.jobs.widget)
        self._path = Path()
        self.space_choice = row(*map(self._space_button, ("RAS", "LPS")))
        form.addRow(self.space_choice)
        self.space_choice.visible = False

    def show(self, state: State) -> None:
        """A segmentation whose segment is yet to be chosen stays in its box."""
        tract = state.tract or Source(None)
        is_segment = tract.node is not None and bool(tract.node.IsA("vtkMRMLSegmentationNode"))
        with quiet(self.tumor, self.tract, self.tract_segment):
            if chosen_segment(self.tumor) != state.tumor:
                _show_segment(self.tumor, state.tumor or Source(None))
            self.tract.setCurrentNode(tract.node)
            _show_segment(self.tract_segment, tract if is_segment else Source(None))
        self.tract_segment.visible = is_segment

    def load_fibers(self, path: Path, space: str | None = None) -> None:
        """Read a file in the worker, and make its fibers the tract."""

        def loaded(result: tuple[Bundle, tuple[Notice, ...]]) -> None:
            try:
                self._choose(tract=Source(add_fibers(slicer.mrmlScene, path.name, result[0])))
            except InputError as error:
                self.jobs.say(str(error), error=True)
            else:
                self.jobs.say(" ".join(notice.message for notice in result[1]))

        def failed(failure: JobFailure) -> None:
            self.space_choice.visible = "--space" in failure.message

        self._path, self.space_choice.visible = path, False
        self.jobs.start("files.read_fibers", {"path": path, "space": space}, loaded, failed)

    def _space_button(self, space: str) -> Widget:
        return button(f"Read as {space}", lambda: self.load_fibers(self._path, space))

    def _ask_for_file(self) -> None:
        kinds = "Fibers (*.tck *.trk *.vtp *.vtk)"
        if name := qt.QFileDialog.getOpenFileName(self.file_button, "Load fibers", "", kinds):
            self.load_fibers(Path(name))

    def _tract_chosen(self) -> None:
        node, segment = self.tract.currentNode(), chosen_segment(self.tract_segment)
        self._choose(tract=segment if segment and segment.node is node else node and Source(node))


def _show_segment(selector: Any, source: Source) -> None:
    selector.setCurrentNode(source.node)
    selector.setCurrentSegmentID(source.segment_id)

"""The choice of scan and fibers."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import ctk
import qt
import slicer

from ...model.bundle import Bundle
from ...model.errors import InputError, Notice
from ...scene.bundles.logic import BundleAnalysis
from ...scene.bundles.summary import input_cautions
from ...scene.explorer.fiber_file import add_fibers
from ...scene.planning.case import Source
from ...worker.job import JobFailure
from ..planning.source_picker import SourcePicker
from ..widgets import Widget, button, quiet, row
from .parts import Section, say


class FiberField:
    """A box of fiber nodes for the state's field ``name``, and a button that loads a file into it."""

    def __init__(self, form: Widget, label: str, name: str, section: Section) -> None:
        self._name, self._section, self._path = name, section, Path()
        self.picker = SourcePicker(["vtkMRMLModelNode"], lambda chosen: section.change(**{name: chosen.node}))
        self.file_button = button("File…", self._ask_for_file, "Load fibers from a .tck, .trk or VTK file")
        self.file_button.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self.space_choice = row(*map(self._space_button, ("RAS", "LPS")))
        form.addRow(label, row(self.picker.widget, self.file_button))
        form.addRow(self.space_choice)
        self.space_choice.visible = False

    def show(self) -> None:
        """Without calling back."""
        self.picker.show(Source(getattr(self._section.logic.state, self._name)))

    def load(self, path: Path, space: str | None = None) -> None:
        """Read a file in the worker, and choose its fibers."""
        bar = self._section.bar

        def loaded(result: tuple[Bundle, tuple[Notice, ...]]) -> None:
            try:
                self._section.change(**{self._name: add_fibers(slicer.mrmlScene, path.stem, result[0])})
            except InputError as error:
                bar.say(str(error), error=True)
            else:
                bar.say(" ".join(notice.message for notice in result[1]))

        def failed(failure: JobFailure) -> None:
            self.space_choice.visible = "--space" in failure.message

        self._path, self.space_choice.visible = path, False
        bar.start("files.read_fibers", {"path": path, "space": space}, loaded, failed)

    def _space_button(self, space: str) -> Widget:
        return button(f"Read as {space}", lambda: self.load(self._path, space))

    def _ask_for_file(self) -> None:
        kinds = "Fibers (*.tck *.trk *.vtp *.vtk)"
        if name := qt.QFileDialog.getOpenFileName(self.file_button, "Load fibers", "", kinds):
            self.load(Path(name))


class InputSection(Section):
    """Choosing a scan brings up its colour FA."""

    def __init__(self, form: Widget, logic: BundleAnalysis, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.scan = SourcePicker(["vtkMRMLDiffusionWeightedVolumeNode"], lambda s: self._choose(s.node, ""))
        self.file = ctk.ctkPathLineEdit()
        self.file.nameFilters = ["Diffusion scans (*.nii *.nii.gz *.nrrd *.nhdr)"]
        self.file.showHistoryButton = False
        self.file.connect("currentPathChanged(QString)", lambda name: self._choose(None, name))
        form.addRow("Scan:", self.scan.widget)
        form.addRow("or file:", self.file)
        self.fibers = FiberField(form, "Fibers:", "fibers", self)
        self.demo = button("Load demo case", self._load_demo, "A generated scan, and fibers tracked in it")
        form.addRow(self.demo)
        form.addRow(self.bar.widget)
        form.addRow(self.caution)

    def show(self) -> None:
        """Without calling back."""
        state = self.logic.state
        self.scan.show(Source(state.scan_node))
        self.fibers.show()
        say(self.caution, *input_cautions(state))
        if self.file.currentPath != state.scan_file:
            with quiet(self.file):
                self.file.currentPath = state.scan_file

    def _choose(self, node: Any, file: str) -> None:
        self.change(scan_node=node, scan_file=file)
        if node is not None or (file and Path(file).is_file()):
            try:
                arguments = {"scan": self.logic.state.scan.scan(), "settings": self.logic.state.settings}
            except InputError as error:
                self.bar.say(str(error), error=True)
            else:
                self.bar.start("planning.preview", arguments, self.logic.accept_preview)

    def _load_demo(self) -> None:
        def done(demo: dict[str, Any]) -> None:
            self.logic.accept_demo(demo)
            self._changed()
            self.bar.say("This scan is generated, not a patient's.")

        self.bar.start("bundles.demo", {}, done)

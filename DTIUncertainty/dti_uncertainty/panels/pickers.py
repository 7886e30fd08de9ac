"""Boxes that choose an input: a node or one of its segments, a scan, or a file of fibers."""

from collections.abc import Callable, Sequence
from pathlib import Path

import qt
import slicer

from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..scene.module.sources import Scan, Source
from ..scene.mrml.inputs import TENSOR_CLASS
from ..scene.mrml.models import add_fibers
from ..scene.mrml.owned import Node
from ..worker.job import JobFailure
from .job_bar import JobBar
from .widgets import PathBox, Widget, button, node_selector, quiet, row, scan_filter

GENERATED = "This scan is generated, not a patient's."


class SourcePicker:
    """Picks a node and its segment. ``chosen`` hears of the user's choices, not of deletions or imports."""

    def __init__(
        self,
        node_types: Sequence[str],
        chosen: Callable[[Source], None],
        tip: str = "",
        none_text: str = "None",
    ) -> None:
        self._chosen = chosen
        self._ids: list[str] = []
        self.nodes = node_selector(node_types, self._node_chosen, none_text)
        self.nodes.toolTip = tip
        self.segments = qt.QComboBox()
        self.segments.toolTip, self.segments.minimumWidth = "The segment", 70
        self.segments.connect("currentIndexChanged(int)", self._segment_chosen)
        self.widget = row(self.nodes, self.segments)
        self._shown = Source()
        self._leaving: Node | None = None
        self.nodes.connect("nodeAboutToBeRemoved(vtkMRMLNode*)", self._node_leaves)
        self.nodes.connect("nodeActivated(vtkMRMLNode*)", self._node_clicked)

    def show(self, source: Source) -> None:
        """Show a source without calling back."""
        self._shown, self._leaving = source, None
        names = _segment_names(source.node)
        self._ids = list(names)
        with quiet(self.nodes, self.segments):
            self.nodes.setCurrentNode(source.node)
            self.segments.clear()
            self.segments.addItems(list(names.values()))
            self.segments.setCurrentIndex(
                self._ids.index(source.segment_id) if source.segment_id in names else -1
            )
        self.segments.visible = bool(names) and list(names) != [source.segment_id]

    def _node_leaves(self, node: Node) -> None:
        """The box moves on to a neighbour when it drops its node; that is not the user's choice."""
        if node is self._shown.node:
            self._leaving = node

    def _node_clicked(self, _node: Node) -> None:
        self._leaving = None
        self._node_chosen()

    def _node_chosen(self) -> None:
        node, shown = self.nodes.currentNode(), self._shown.node
        was_deleted = shown is not None and (shown is self._leaving or shown.GetScene() is None)
        is_emptied = not self.nodes.nodeCount()  # as for a moment whenever a scene is imported
        if node is not shown and not was_deleted and not is_emptied:
            self._chosen(Source(node, next(iter(_segment_names(node)), "")))

    def _segment_chosen(self, index: int) -> None:
        if index >= 0:
            self._chosen(Source(self._shown.node, self._ids[index]))


def _segment_names(node: Node | None) -> dict[str, str]:
    if node is None or not node.IsA("vtkMRMLSegmentationNode"):
        return {}
    segmentation = node.GetSegmentation()
    return {key: segmentation.GetSegment(key).GetName() for key in segmentation.GetSegmentIDs()}


class ScanFields:
    """Adds two rows to ``form``. ``chosen`` gets a node and '', or None and a file's name."""

    def __init__(self, form: Widget, chosen: Callable[[Node | None, str], None], tensors: bool) -> None:
        kinds = ["vtkMRMLDiffusionWeightedVolumeNode", *[TENSOR_CLASS] * tensors]
        self.picker = SourcePicker(kinds, lambda source: chosen(source.node, ""))
        self.picker.nodes.toolTip = "A diffusion-weighted volume" + ", or a tensor volume" * tensors
        self.file = PathBox(
            lambda name: chosen(None, name),
            "NRRD, or NIfTI with its .bval and .bvec files beside it",
            scan_filter("Scans and tensors" if tensors else "Diffusion scans"),
        )
        form.addRow("Volume:", self.picker.widget)
        form.addRow("or file:", self.file.widget)

    def show(self, scan: Scan) -> None:
        """Show a scan's node or file without calling back."""
        self.picker.show(Source(scan.scan_node))
        self.file.show(scan.scan_file)


class FiberLoader:
    """Place ``button``, and ``space_choice``, which appears for a file that does not state its space."""

    def __init__(self, bar: JobBar, loaded: Callable[[Node], None]) -> None:
        self._bar, self._loaded, self._path = bar, loaded, Path()
        self.button = button(
            "File…", self._ask_for_file, "Load fibers from a .tck, .trk, .trx, VTK or DICOM file"
        )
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
        kinds = "Fibers (*.tck *.trk *.trx *.vtp *.vtk *.dcm)"
        if name := qt.QFileDialog.getOpenFileName(self.button, "Load fibers", "", kinds):
            self.load(Path(name))

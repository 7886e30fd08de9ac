"""The section's inputs and buttons."""

from collections.abc import Callable
from pathlib import Path

import qt
import slicer

from ...model.plans.wording import METHOD_NAMES
from ...model.tracking.settings import TRACKING_METHODS
from ...scene.bundles.logic import BundleAnalysis
from ...scene.variants import summary
from ...scene.variants.logic import Variants
from ...scene.variants.state import voxel_sizes
from ..job_bar import JobBar
from ..page import Section
from ..widgets import (
    ChoiceBox,
    PathBox,
    Widget,
    add_rows,
    caution_label,
    check_box,
    in_style,
    message_label,
    quiet,
    row,
    say,
)
from .results import ResultView
from .scans import ScanList

_PROTOCOLS = {"plan": "The plan in DTI Uncertainty", "file": "A protocol file"}
_METHODS_PER_ROW = 3


class VariantSection(Section[Variants]):
    """Sets up and runs a comparison, with a logic of its own. ``edited`` has the page refreshed soon."""

    def __init__(
        self,
        form: Widget,
        page: BundleAnalysis,
        _page_changed: Callable[[], None],
        edited: Callable[[], None],
    ) -> None:
        super().__init__(logic := Variants(page, edited), self.show)
        self.save_bar = JobBar()
        self._shown_sizes = ""
        self._build_protocol(form)
        self.scans = ScanList(form, logic, self.act)
        self._build_variation(form)
        self.run = self.button("Run comparison", self._run, "Tracks every combination")
        self.clear = self.button("Clear", logic.clear, "Removes the results from the scene")
        self.slices = self.button("Show in slices", logic.show_map, "The agreement map")
        self.intervals = self.button(
            "Show as intervals",
            self._hand_over,
            "Opens the agreement as confidence intervals in DTI Confidence",
        )
        self.save = self.button("Save files…", self._save, "Those that the command line writes")
        self.status = caution_label()
        self.status.styleSheet += "; font-weight: bold"
        self.results = ResultView(logic, self.change, row(self.slices, self.intervals, self.save))
        add_rows(form, row(self.run, self.clear), self.bar.widget, self.status, self.results.widget)
        form.addRow(self.save_bar.widget)

    def show(self) -> None:
        """Take up what the scene holds, without calling back."""
        logic = self.logic
        logic.refresh()
        super().show()
        self._show_inputs()
        say(self.status, logic.problem, summary.stale_line(logic))
        has_map = logic.tract is not None and logic.tract.agreement is not None
        self.clear.enabled, self.slices.enabled = logic.comparison is not None, has_map
        self.save.enabled = logic.comparison is not None and not logic.outdated
        self.intervals.enabled = has_map and not logic.outdated
        self.results.show()

    def let_go(self) -> None:
        """Stop the jobs and the observers."""
        self.bar.drop()
        self.save_bar.drop()
        self.results.plot.show(None, None)
        self.logic.let_go()

    def _build_protocol(self, form: Widget) -> None:
        self.protocol = ChoiceBox(lambda key: self.change(from_file=key == "file"))
        self.file = PathBox(
            lambda name: self.change(protocol_file=name), "A saved protocol", "Protocols (*.json)"
        )
        self.tumor = self.source_picker("tumor", ["vtkMRMLSegmentationNode"])
        self.tumor.nodes.toolTip = "Optional. It adds the distance to the table."
        self._of_file = (qt.QLabel("File:"), self.file.widget, qt.QLabel("Tumor:"), self.tumor.widget)
        self.about = message_label()
        in_style(self.about, italic=True)
        form.addRow("Protocol:", self.protocol.widget)
        form.addRow(*self._of_file[:2])
        form.addRow(*self._of_file[2:])
        form.addRow(self.about)

    def _build_variation(self, form: Widget) -> None:
        self.methods: dict[str, Widget] = {}
        boxes = qt.QWidget()
        grid = qt.QGridLayout(boxes)
        grid.setContentsMargins(0, 0, 0, 0)
        for number, method in enumerate(TRACKING_METHODS):
            self.methods[method] = check_box(method, self._method_ticked, f"Track by {METHOD_NAMES[method]}")
            grid.addWidget(self.methods[method], *divmod(number, _METHODS_PER_ROW))
        self.sizes = qt.QLineEdit()
        self.sizes.placeholderText = "Coarser voxel sizes, such as 2.5, 3"
        self.sizes.toolTip = "Coarser scans are simulated from the finest one, and labelled so"
        self.sizes.connect("editingFinished()", lambda: self.act(self._take_sizes))
        form.addRow("Simulated (mm):", self.sizes)
        form.addRow(message_label("Methods (with none ticked, the protocol's):"))
        form.addRow(boxes)

    def _show_inputs(self) -> None:
        choices = self.logic.state
        self.protocol.show(_PROTOCOLS, "file" if choices.from_file else "plan")
        for widget in self._of_file:
            widget.visible = choices.from_file
        say(self.about, summary.protocol_line(self.logic.inputs))
        self.scans.show()
        self.file.show(choices.protocol_file)
        with quiet(self.sizes, *self.methods.values()):
            if self._shown_sizes != choices.voxel_sizes:  # a refresh must not undo what is being typed
                self.sizes.text = self._shown_sizes = choices.voxel_sizes
            for method, box in self.methods.items():
                box.checked = method in choices.methods

    def _method_ticked(self, _on: bool) -> None:
        self.change(methods=tuple(method for method, box in self.methods.items() if box.checked))

    def _take_sizes(self) -> None:
        if self.sizes.text != self.logic.state.voxel_sizes:  # the signal also comes when the focus leaves
            self.logic.change(voxel_sizes=self.sizes.text)
        voxel_sizes(self.sizes.text)

    def _run(self) -> None:
        self._take_sizes()
        self.submit(self.logic.request(), self.logic.accept)
        self.save_bar.drop()

    def _hand_over(self) -> None:
        self.logic.hand_to_confidence()
        slicer.util.selectModule("DTIConfidence")

    def _save(self) -> None:
        self.logic.current()
        if name := qt.QFileDialog.getExistingDirectory(None, "Save the comparison into"):
            arguments = {"result": self.logic.current(), "folder": Path(name)}  # events went on meanwhile
            self.save_bar.start("variants.save", arguments, lambda _: self.save_bar.say(f"Saved in {name}"))

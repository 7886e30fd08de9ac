"""The choice of scan and fibers, and what the page's other sections share."""

from collections.abc import Callable
from typing import Any

from ...scene.bundles.logic import BundleAnalysis
from ...scene.bundles.state import State
from ...scene.bundles.summary import input_cautions
from ...scene.module.store import Request
from ..page import Section
from ..pickers import FiberLoader
from ..scan_section import ScanSection
from ..widgets import Widget, add_rows, caution_label, row, say


class BundlePart(Section[BundleAnalysis]):
    """A section of the bundle analysis, with a label for cautions."""

    def __init__(self, logic: BundleAnalysis, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.caution = caution_label()

    def job_button(self, text: str, prepare: Callable[[State], Request], tip: str) -> Widget:
        """A button that reads the inputs, has the worker compute, and puts the result into the scene."""
        return self.button(text, lambda: self.submit(prepare(self.logic.state), self.logic.accept), tip)


class FiberField:
    """A box of fiber nodes for the state's field ``name``, and a button that loads a file into it."""

    def __init__(self, form: Widget, label: str, name: str, section: Section[Any]) -> None:
        self.picker = section.node_picker(name, ["vtkMRMLModelNode"])
        self.loader = FiberLoader(section.bar, lambda node: section.change(**{name: node}))
        form.addRow(label, row(self.picker.widget, self.loader.button))
        form.addRow(self.loader.space_choice)


class InputSection(ScanSection):
    """The scan and the fibers."""

    jobs = "planning.preview", "bundles.demo"

    def __init__(self, form: Widget, logic: BundleAnalysis, changed: Callable[[], None]) -> None:
        super().__init__(form, logic, changed, False, "A generated scan, and fibers tracked in it")
        self.fibers, self.caution = FiberField(form, "Fibers:", "fibers", self), caution_label()
        add_rows(form, self.demo, self.bar.widget, self.caution)

    def show(self) -> None:
        super().show()
        say(self.caution, *input_cautions(self.logic.state))

"""The choice of a scan: a volume of the scene, or a file."""

from collections.abc import Callable

from ..scene.owned import Node
from ..scene.planning.case import Source
from ..scene.tensors import TENSOR_CLASS
from .planning.source_picker import SourcePicker
from .widgets import PathBox, Widget, scan_filter

GENERATED = "This scan is generated, not a patient's."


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

    def show(self, node: Node | None, file: str) -> None:
        """Without calling back."""
        self.picker.show(Source(node))
        self.file.show(file)

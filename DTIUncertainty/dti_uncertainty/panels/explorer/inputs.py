"""The choice of tumor and tract."""

from collections.abc import Callable

from ...scene.explorer.state import Source, State
from ...scene.planning import case
from ..fiber_loader import FiberLoader
from ..job_bar import JobBar
from ..planning.source_picker import SourcePicker
from ..widgets import Widget, row

_TRACT_CLASSES = ("vtkMRMLScalarVolumeNode", "vtkMRMLModelNode", "vtkMRMLSegmentationNode")


class InputFields:
    """Fills a form. ``choose`` gets the changed fields of the ``State`` as keywords."""

    def __init__(self, form: Widget, choose: Callable[..., None]) -> None:
        self.tumor = SourcePicker(
            ["vtkMRMLSegmentationNode"],
            lambda source: choose(tumor=own_source(source)),
            "The tumor's segment",
        )
        self.tract = SourcePicker(
            _TRACT_CLASSES,
            lambda source: choose(tract=own_source(source)),
            "A map of probabilities or fiber counts, a segmentation, or fibers",
        )
        self.tract.nodes.noneDisplay = "Choose a map, a segmentation or fibers"
        self.jobs = JobBar()
        self.loader = FiberLoader(self.jobs, lambda node: choose(tract=Source(node)))
        form.addRow("Tumor:", self.tumor.widget)
        form.addRow("Tract:", row(self.tract.widget, self.loader.button))
        form.addRow(self.jobs.widget)
        form.addRow(self.loader.space_choice)

    def show(self, state: State) -> None:
        """Without calling back."""
        for picker, source in ((self.tumor, state.tumor), (self.tract, state.tract)):
            picker.show(case.Source(source.node, source.segment_id) if source else case.Source())


def own_source(source: case.Source) -> Source | None:
    """A picker's choice as the explorer keeps it."""
    return None if source.node is None else Source(source.node, source.segment_id)

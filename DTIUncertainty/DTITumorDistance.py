"""Slicer module: explore the distance between a tumor and a tract from any tool."""

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from dti_uncertainty.panels.waking import wake_for_saved_scenes


class DTITumorDistance(ScriptedLoadableModule):
    """What Slicer lists about the module."""

    def __init__(self, parent: object) -> None:
        ScriptedLoadableModule.__init__(self, parent)
        self.parent.title = "DTI Tumor Distance"
        self.parent.categories = ["Diffusion.DTI Uncertainty research"]
        self.parent.contributors = ["The DTIUncertainty contributors"]
        self.parent.helpText = (
            "Shows how far each part of a tumor is from a tract, and how that depends on the tract's "
            "reproducibility and on the tumor's segmentation. The tract is a map, a segment or fibers "
            "from any tool."
        )
        self.parent.acknowledgementText = "Research software, not a medical device."
        wake_for_saved_scenes("DTITumorDistance")


class DTITumorDistanceWidget(ScriptedLoadableModuleWidget):
    """The library is imported on first use, so that Slicer starts no slower."""

    def setup(self) -> None:
        from dti_uncertainty.panels.explorer.panel import ExplorerPanel

        ScriptedLoadableModuleWidget.setup(self)
        self.panel = ExplorerPanel(self.layout)
        self.logic = self.panel.logic

    def enter(self) -> None:
        self.panel.enter()

    def exit(self) -> None:
        self.panel.exit()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTITumorDistanceTest(ScriptedLoadableModuleTest):
    """Measures a generated case against its known distances. It needs no download and no worker."""

    def runTest(self) -> None:
        self.test_known_distances()

    def test_known_distances(self) -> None:
        from dti_uncertainty.scene.explorer import self_test

        self_test.check_slicer_side()
        self.delayDisplay("Passed.")

"""Slicer module: generate a scan whose truth is known, and measure fibers against that truth."""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from dti_uncertainty.panels.self_testing import WorkerSelfTest
from dti_uncertainty.panels.waking import wake_for_saved_scenes


class DTIPhantom(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Phantom"
        parent.categories = ["Diffusion.DTI Uncertainty research"]
        parent.contributors = ["The DTIUncertainty contributors"]
        parent.helpText = (
            "Generates a diffusion scan with bundles, a tumor and edema whose true shapes are known, and "
            "measures how far fibers stray from them. Click <b>Generate</b> to try it."
        )
        parent.acknowledgementText = "Research software, not a medical device."
        wake_for_saved_scenes("DTIPhantom")


class DTIPhantomWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.phantom.panel import PhantomPanel  # late, so that Slicer starts quickly

        super().setup()
        self.panel = PhantomPanel(self.layout)

    def enter(self) -> None:
        self.panel.enter()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTIPhantomTest(WorkerSelfTest, ScriptedLoadableModuleTest):
    packages = ("phantom",)

    def runTest(self) -> None:
        self.run_checks()

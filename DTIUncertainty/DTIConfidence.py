"""Slicer module: fibers as illustrative confidence intervals, and the uncertainty lens."""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from dti_uncertainty.panels.self_testing import WorkerSelfTest
from dti_uncertainty.panels.waking import wake_for_saved_scenes


class DTIConfidence(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Confidence"
        parent.categories = ["Diffusion.DTI Uncertainty research"]
        parent.contributors = ["The DTIUncertainty contributors"]
        parent.helpText = (
            "Shows thousands of fibers as a few nested silhouettes, from the most to the least confident: "
            "everywhere, or only in a lens around the tumor. Click <b>Load demo case</b> to try it."
        )
        parent.acknowledgementText = "Research software, not a medical device."
        wake_for_saved_scenes("DTIConfidence")


class DTIConfidenceWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.confidence.panel import ConfidencePanel  # late: Slicer starts quicker

        super().setup()
        self.panel = ConfidencePanel(self.layout)

    def enter(self) -> None:
        self.panel.enter()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTIConfidenceTest(WorkerSelfTest, ScriptedLoadableModuleTest):
    packages = ("confidence",)

    def runTest(self) -> None:
        self.run_checks()

"""Slicer module: edit a bundle of fibers, find its boundary, and measure along it."""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from dti_uncertainty.panels.self_testing import WorkerSelfTest
from dti_uncertainty.panels.waking import wake_for_saved_scenes


class DTIBundleAnalysis(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Bundle Analysis"
        parent.categories = ["Diffusion.DTI Uncertainty research"]
        parent.contributors = ["The DTIUncertainty contributors"]
        parent.helpText = (
            "Filters and crops fibers from any tool, finds their bundle's boundary by five methods, and "
            "plots FA, diffusivity or any scalar volume along it. It also compares a protocol across scans, "
            "methods and resolutions. Click <b>Load demo case</b> to try it."
        )
        parent.acknowledgementText = "Research software, not a medical device."
        wake_for_saved_scenes("DTIBundleAnalysis", "DTIBundleAnalysis.variants")


class DTIBundleAnalysisWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.bundles.panel import BundlePanel  # late, so that Slicer starts quickly

        super().setup()
        self.panel = BundlePanel(self.layout)

    def enter(self) -> None:
        self.panel.enter()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTIBundleAnalysisTest(WorkerSelfTest, ScriptedLoadableModuleTest):
    packages = "bundles", "variants"

    def runTest(self) -> None:
        self.run_checks()

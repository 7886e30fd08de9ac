"""Slicer module: edit a bundle of fibers, find its boundary, and measure along it."""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)


class DTIBundleAnalysis(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Bundle Analysis"
        parent.categories = ["Diffusion"]
        parent.contributors = ["The DTIUncertainty contributors"]
        parent.helpText = (
            "Filters and crops fibers from any tool, finds their bundle's boundary by five methods, and "
            "plots FA, diffusivity or any scalar volume along it. Click <b>Load demo case</b> to try it."
        )
        parent.acknowledgementText = "Research software, not a medical device."


class DTIBundleAnalysisWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.bundles.panel import BundlePanel  # late, so that Slicer starts quickly

        super().setup()
        self.panel = BundlePanel(self.layout)

    def enter(self) -> None:
        self.panel.enter()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTIBundleAnalysisTest(ScriptedLoadableModuleTest):
    def runTest(self) -> None:
        from dti_uncertainty.scene import engine

        self.test_slicer_side()
        if engine.packages_for_self_test():
            self.test_workflow()
            self.delayDisplay("Passed.")
        else:
            self.delayDisplay("The Slicer side passed. The rest was skipped: its packages are not installed.")

    def test_slicer_side(self) -> None:
        from dti_uncertainty.scene.bundles import self_test

        self_test.check_slicer_side()

    def test_workflow(self) -> None:
        from dti_uncertainty.scene import engine
        from dti_uncertainty.scene.bundles import self_test

        if not engine.packages_for_self_test():
            self.skipTest(f"The worker has no packages. Set {engine.UNATTENDED}=1 to install them.")
        self_test.check_workflow(engine.worker())

"""Slicer module: track fibers by any method, explore with a live fiber, and compare bundles."""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)


class DTITracking(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Tracking"
        parent.categories = ["Diffusion"]
        parent.contributors = ["The DTIUncertainty contributors"]
        parent.helpText = (
            "Tracks fibers between regions by deterministic and probabilistic methods, shows a live fiber "
            "under the mouse, and compares bundles. Click <b>Load demo case</b> to try it."
        )
        parent.acknowledgementText = "Research software, not a medical device."


class DTITrackingWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.tracking.panel import TrackingPanel  # late, so that Slicer starts quickly

        super().setup()
        self.panel = TrackingPanel(self.layout)

    def enter(self) -> None:
        self.panel.enter()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTITrackingTest(ScriptedLoadableModuleTest):
    def runTest(self) -> None:
        from dti_uncertainty.scene import engine

        self.test_slicer_side()
        if engine.packages_for_self_test():
            self.test_workflow()
            self.delayDisplay("Passed.")
        else:
            self.delayDisplay("The Slicer side passed. The rest was skipped: its packages are not installed.")

    def test_slicer_side(self) -> None:
        from dti_uncertainty.scene.tracking import self_test

        self_test.check_slicer_side()

    def test_workflow(self) -> None:
        from dti_uncertainty.scene import engine
        from dti_uncertainty.scene.tracking import self_test

        if not engine.packages_for_self_test():
            self.skipTest(f"The worker has no packages. Set {engine.UNATTENDED}=1 to install them.")
        self_test.check_workflow(engine.worker())

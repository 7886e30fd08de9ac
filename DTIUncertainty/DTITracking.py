"""Slicer module: track fibers by any method, explore with a live fiber, and compare bundles."""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from dti_uncertainty.panels.self_testing import WorkerSelfTest
from dti_uncertainty.panels.waking import wake_for_saved_scenes


class DTITracking(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Tracking"
        parent.categories = ["Diffusion.DTI Uncertainty research"]
        parent.contributors = ["The DTIUncertainty contributors"]
        parent.helpText = (
            "Tracks fibers between regions by deterministic and probabilistic methods, shows a live fiber "
            "under the mouse, compares bundles, and shows how they depend on the stopping thresholds. "
            "Click <b>Load demo case</b> to try it."
        )
        parent.acknowledgementText = "Research software, not a medical device."
        wake_for_saved_scenes("DTITracking")


class DTITrackingWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.tracking.panel import TrackingPanel  # late, so that Slicer starts quickly

        super().setup()
        self.panel = TrackingPanel(self.layout)

    def enter(self) -> None:
        self.panel.enter()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTITrackingTest(WorkerSelfTest, ScriptedLoadableModuleTest):
    packages = "tracking", "sensitivity"

    def runTest(self) -> None:
        self.run_checks()

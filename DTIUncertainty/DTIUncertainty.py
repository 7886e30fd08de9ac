"""The planning module: how far is the tumor from the fiber tract, and how sure is that?"""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from dti_uncertainty.panels.self_testing import WorkerSelfTest
from dti_uncertainty.panels.waking import wake_for_saved_scenes


class DTIUncertainty(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Uncertainty"
        parent.categories = ["Diffusion"]
        parent.dependencies = []
        parent.contributors = ["The DTIUncertainty contributors"]
        parent.helpText = (
            "Measures how far a tumor is from fiber tracts, and how much noise moves that distance. "
            "Choose the scan and the tumor, or click <b>Load demo case</b>, and then <b>Run</b>."
        )
        parent.acknowledgementText = "Research software, not a medical device."
        wake_for_saved_scenes("DTIUncertainty")


class DTIUncertaintyWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.planning.panel import PlanningPanel  # late, so that Slicer starts quickly

        super().setup()
        self.panel = PlanningPanel(self.layout)

    def enter(self) -> None:
        self.panel.enter()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTIUncertaintyTest(WorkerSelfTest, ScriptedLoadableModuleTest):
    packages = ("planning",)

    def runTest(self) -> None:
        self.run_checks()

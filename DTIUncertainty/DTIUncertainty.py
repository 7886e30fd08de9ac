"""The planning module: how far is the tumor from the fiber tract, and how sure is that?"""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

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
            "Work down the page, or click <b>Load demo case</b> and <b>Run</b>."
        )
        parent.acknowledgementText = "Research software, not a medical device."
        wake_for_saved_scenes("DTIUncertainty")


class DTIUncertaintyWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.planning.panel import PlanningPanel  # late, so that Slicer starts quickly

        super().setup()
        self.panel = PlanningPanel(self.layout)

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTIUncertaintyTest(ScriptedLoadableModuleTest):
    def runTest(self) -> None:
        from dti_uncertainty.scene import engine

        self.test_slicer_side()
        if engine.packages_for_self_test():
            self.test_workflow()
            self.delayDisplay("Passed.")
        else:
            self.delayDisplay("The Slicer side passed. Tracking was skipped: its packages are not installed.")

    def test_slicer_side(self) -> None:
        from dti_uncertainty.scene.planning import self_test

        self_test.check_slicer_side()

    def test_workflow(self) -> None:
        from dti_uncertainty.scene import engine
        from dti_uncertainty.scene.planning import self_test

        if not engine.packages_for_self_test():
            self.skipTest(
                f"The worker's packages are not installed. Set {engine.UNATTENDED}=1 to allow that."
            )
        self_test.check_workflow(engine.worker())

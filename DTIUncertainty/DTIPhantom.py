"""Slicer module: generate a scan whose truth is known, and measure fibers against that truth."""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from dti_uncertainty.panels.waking import wake_for_saved_scenes


class DTIPhantom(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Phantom"
        parent.categories = ["Diffusion"]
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

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTIPhantomTest(ScriptedLoadableModuleTest):
    def runTest(self) -> None:
        from dti_uncertainty.scene import engine

        self.test_slicer_side()
        if engine.packages_for_self_test():
            self.test_workflow()
            self.delayDisplay("Passed.")
        else:
            self.delayDisplay("The Slicer side passed. The rest was skipped: its packages are not installed.")

    def test_slicer_side(self) -> None:
        from dti_uncertainty.scene.phantom import self_test

        self_test.check_slicer_side()

    def test_workflow(self) -> None:
        from dti_uncertainty.scene import engine
        from dti_uncertainty.scene.phantom import self_test

        if not engine.packages_for_self_test():
            self.skipTest(f"The worker has no packages. Set {engine.UNATTENDED}=1 to install them.")
        self_test.check_workflow(engine.worker())

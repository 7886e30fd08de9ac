"""Slicer module: maps of the diffusion tensor, and glyphs of tensors, uncertainty cones and ODFs."""

from typing import Any

from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleTest,
    ScriptedLoadableModuleWidget,
)

from dti_uncertainty.panels.self_testing import WorkerSelfTest
from dti_uncertainty.panels.waking import wake_for_saved_scenes


class DTIGlyphs(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        parent.title = "DTI Maps and Glyphs"
        parent.categories = ["Diffusion.DTI Uncertainty research"]
        parent.contributors = ["The DTIUncertainty contributors"]
        parent.helpText = (
            "Shows maps of anisotropy, tensor shape and direction in the slices, and draws tensors, "
            "uncertainty cones and ODFs on a slice or in a region. Click <b>Load demo case</b> to try it."
        )
        parent.acknowledgementText = "Research software, not a medical device."
        wake_for_saved_scenes("DTIGlyphs")


class DTIGlyphsWidget(ScriptedLoadableModuleWidget):
    def setup(self) -> None:
        from dti_uncertainty.panels.glyphs.panel import GlyphPanel  # late, so that Slicer starts quickly

        super().setup()
        self.panel = GlyphPanel(self.layout)

    def enter(self) -> None:
        self.panel.enter()

    def cleanup(self) -> None:
        self.panel.cleanup()


class DTIGlyphsTest(WorkerSelfTest, ScriptedLoadableModuleTest):
    packages = ("glyphs",)

    def runTest(self) -> None:
        self.run_checks()

"""Slicer builds a module's page on its first visit. Until then nothing would follow edits of its inputs."""

from typing import Any

import qt
import slicer

_CLASS = "vtkMRMLScriptedModuleNode"


def wake_for_saved_scenes(module_name: str) -> None:
    """Build the module's page, unseen, whenever a scene is loaded that holds its state node."""
    scene = slicer.app.mrmlScene()

    def wake() -> None:
        nodes = (scene.GetNthNodeByClass(n, _CLASS) for n in range(scene.GetNumberOfNodesByClass(_CLASS)))
        if any(node.GetModuleName() == module_name for node in nodes):
            slicer.util.getModuleWidget(module_name)

    def imported(*_: Any) -> None:
        qt.QTimer.singleShot(0, wake)

    scene.AddObserver(scene.EndImportEvent, imported)

"""Slicer builds a module's page on its first visit. Until then nothing would follow edits of its inputs."""

from typing import Any

import qt
import slicer

from ..scene.mrml.owned import module_nodes


def wake_for_saved_scenes(module_name: str, *other_states: str) -> None:
    """Build the module's page, unseen, whenever a scene is loaded that holds one of its state nodes."""
    scene = slicer.app.mrmlScene()

    def wake() -> None:
        if any(module_nodes(scene, name) for name in (module_name, *other_states)):
            slicer.util.getModuleWidget(module_name)

    def imported(*_: Any) -> None:
        qt.QTimer.singleShot(0, wake)

    scene.AddObserver(scene.EndImportEvent, imported)

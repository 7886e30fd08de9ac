"""A MRML scene of our own, which needs no application, no Qt and no OpenGL."""

from pathlib import Path

import slicer


class Host:
    """A private scene with the logics that give it colours, markups and views.

    It sets nothing global, so in desktop Slicer the user's scene stays as it is. ``folder`` takes the
    temporary files of reading and writing bundles. Keep the host for as long as its scene is in use.
    """

    def __init__(self, folder: Path) -> None:
        self.scene = slicer.vtkMRMLScene()
        if (application_scene := getattr(slicer, "mrmlScene", None)) is not None:
            application_scene.CopyRegisteredNodesToScene(self.scene)  # brings SlicerDMRI's classes
        if not self.scene.IsNodeClassRegistered("vtkMRMLColorLegendDisplayNode"):
            self.scene.RegisterNodeClass(slicer.vtkMRMLColorLegendDisplayNode())
        cache, transfers = slicer.vtkCacheManager(), slicer.vtkDataIOManager()
        cache.SetRemoteCacheDirectory(str(folder / "cache"))
        transfers.SetCacheManager(cache)
        self.scene.SetDataIOManager(transfers)
        self.scene.AddNode(slicer.vtkMRMLCrosshairNode())
        slicer.vtkMRMLSliceNode.AddDefaultSliceOrientationPresets(self.scene)
        self.application_logic = slicer.vtkMRMLApplicationLogic()
        self.application_logic.SetMRMLScene(self.scene)
        # The Colors module's own logic would log an error, since slicer-core lacks the colour files.
        self.logics = {"Colors": slicer.vtkMRMLColorLogic(), "Markups": slicer.vtkSlicerMarkupsLogic()}
        for name, logic in self.logics.items():
            logic.SetMRMLApplicationLogic(self.application_logic)
            logic.SetMRMLScene(self.scene)
            self.application_logic.SetModuleLogic(name, logic)
        self.logics["Colors"].AddDefaultColorNodes()

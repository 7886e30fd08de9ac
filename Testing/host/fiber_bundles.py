"""A stand-in for SlicerDMRI's fiber bundle node."""

import slicer

CLASS = "vtkMRMLFiberBundleNode"


class FiberBundle(slicer.vtkMRMLModelNode):
    """As SlicerDMRI's, it draws a copy of its fibers, which it renews only when their number changes."""

    drawn = None

    def IsA(self, name):
        return name == CLASS or super().IsA(name)

    def GetClassName(self):
        return CLASS

    def GetLineDisplayNode(self):
        return self.GetDisplayNode()

    def SetAndObservePolyData(self, polydata):
        super().SetAndObservePolyData(polydata)
        if self.drawn is None or self.drawn.GetNumberOfLines() != polydata.GetNumberOfLines():
            self.drawn = polydata


class SceneWithSlicerDMRI:
    def __init__(self, scene):
        self._scene = scene

    def __getattr__(self, name):
        return getattr(self._scene, name)

    def IsNodeClassRegistered(self, name):
        return name == CLASS or self._scene.IsNodeClassRegistered(name)

    def AddNewNodeByClass(self, name):
        return self._scene.AddNode(FiberBundle()) if name == CLASS else self._scene.AddNewNodeByClass(name)

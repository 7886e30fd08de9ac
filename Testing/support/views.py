"""Offscreen 3D and slice views, drawn by Slicer's own displayable managers.

``python -m support.views SCENE.mrb FOLDER`` opens a bundle and writes one PNG per view.
"""

import sys
from pathlib import Path

import slicer
import vtkmodules.vtkRenderingFreeType
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
from vtkmodules.vtkCommonCore import vtkCollection
from vtkmodules.vtkIOImage import vtkPNGWriter
from vtkmodules.vtkRenderingCore import (
    vtkActor2D,
    vtkImageMapper,
    vtkRenderer,
    vtkRenderWindow,
    vtkRenderWindowInteractor,
    vtkWindowToImageFilter,
)

from dti_uncertainty.scene.mrml.host import Host
from dti_uncertainty.scene.mrml.views import SLICE_VIEWS, add_views

COMMON_MANAGERS = ("Markups", "ColorLegend", "OrientationMarker")


class View:
    """Make views before any legend is in the scene: a later view never draws it."""

    def __init__(self, host, node, factory, managers, size):
        self.renderer, self.window = vtkRenderer(), vtkRenderWindow()
        self.window.SetOffScreenRendering(True)
        self.window.SetMultiSamples(0)
        self.window.SetSize(*size)
        self.window.AddRenderer(self.renderer)
        self.interactor = vtkRenderWindowInteractor()
        self.interactor.SetRenderWindow(self.window)
        factory.SetMRMLApplicationLogic(host.application_logic)
        for name in managers:
            if not factory.IsDisplayableManagerRegistered(name):
                factory.RegisterDisplayableManager(name)
        self.managers = factory.InstantiateDisplayableManagers(self.renderer)
        self.managers.SetMRMLDisplayableNode(node)

    def save(self, path):
        self.renderer.ResetCameraClippingRange()
        self.window.Render()
        grab, writer = vtkWindowToImageFilter(), vtkPNGWriter()
        grab.SetInput(self.window)
        grab.ReadFrontBufferOff()
        writer.SetInputConnection(grab.GetOutputPort())
        writer.SetFileName(str(path))
        writer.Write()


class ThreeDView(View):
    def __init__(self, host, size=(900, 700)):
        managers = [f"vtkMRML{n}DisplayableManager" for n in ("Camera", "View", "Model", *COMMON_MANAGERS)]
        factory = slicer.vtkMRMLThreeDViewDisplayableManagerFactory.GetInstance()
        node = host.scene.GetSingletonNode("1", "vtkMRMLViewNode")
        super().__init__(host, node, factory, [*managers, "vtkMRMLSegmentationsDisplayableManager3D"], size)


class SliceView(View):
    def __init__(self, host, name, size=(600, 600)):
        self.logic = slicer.vtkMRMLSliceLogic()
        self.logic.SetMRMLApplicationLogic(host.application_logic)
        self.logic.SetMRMLScene(host.scene)
        self.logic.SetSliceNode(host.scene.GetSingletonNode(name, "vtkMRMLSliceNode"))
        if host.application_logic.GetSliceLogics() is None:
            host.application_logic.SetSliceLogics(vtkCollection())
        host.application_logic.GetSliceLogics().AddItem(self.logic)
        managers = [f"vtkMRML{n}DisplayableManager" for n in ("ModelSlice", *COMMON_MANAGERS)]
        managers.append("vtkMRMLSegmentationsDisplayableManager2D")
        factory = slicer.vtkMRMLSliceViewDisplayableManagerFactory.GetInstance()
        super().__init__(host, self.logic.GetSliceNode(), factory, managers, size)
        self.image = vtkActor2D()
        self.image.SetMapper(vtkImageMapper())
        self.image.GetMapper().SetColorWindow(255)
        self.image.GetMapper().SetColorLevel(127.5)
        self.image.GetProperty().SetDisplayLocationToBackground()
        self.renderer.AddViewProp(self.image)

    def save(self, path):
        self.logic.GetSliceNode().SetDimensions(*self.window.GetSize(), 1)
        connection = self.logic.GetImageDataConnection()
        self.image.GetMapper().SetInputConnection(connection)
        self.image.SetVisibility(connection is not None)
        super().save(path)


def render_bundle(bundle, folder):
    host = Host(folder)
    add_views(host.scene)
    views = {"3D": ThreeDView(host), **{name: SliceView(host, name) for name in SLICE_VIEWS}}
    assert host.scene.ReadFromMRB(str(bundle), False)
    for name, view in views.items():
        view.save(folder / f"{name}.png")


if __name__ == "__main__":
    render_bundle(Path(sys.argv[1]), Path(sys.argv[2]))

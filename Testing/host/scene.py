"""The application's scene and module logics, without Qt."""

import contextlib
import tempfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import slicer
from vtkmodules.vtkCommonCore import vtkCollection

from dti_uncertainty.scene.mrml.host import Host
from dti_uncertainty.scene.mrml.views import add_views

LOGICS = {
    "Volumes": "vtkSlicerVolumesLogic",
    "Models": "vtkSlicerModelsLogic",
    "Segmentations": "vtkSlicerSegmentationsModuleLogic",
    "Transforms": "vtkSlicerTransformLogic",
    "Tables": "vtkSlicerTablesLogic",
    "Plots": "vtkSlicerPlotsLogic",
    "Cameras": "vtkSlicerCamerasModuleLogic",
    "Terminologies": "vtkSlicerTerminologiesModuleLogic",
}


class _Module:
    """A built-in module. Its logic is made at first use, since some log errors about absent files."""

    def __init__(self, host, name):
        self._host, self.name = host, name

    def logic(self):
        host = self._host
        if self.name == "Colors":
            return slicer.vtkSlicerColorLogic()  # for its static functions; the host's logic owns the nodes
        if self.name not in host.logics:
            logic = host.logics[self.name] = getattr(slicer, LOGICS[self.name])()
            logic.SetMRMLApplicationLogic(host.application_logic)
            logic.SetMRMLScene(host.scene)
            host.application_logic.SetModuleLogic(self.name, logic)
        return host.logics[self.name]


def patched(target, **attributes):
    """Set attributes of ``target`` for the length of a ``with`` block."""
    return mock.patch.multiple(target, create=True, **attributes)


@contextlib.contextmanager
def application_host(folder, views=True):
    host = Host(folder)
    host.application_logic.SetSliceLogics(vtkCollection())
    host.application_logic.SetViewLogics(vtkCollection())
    if views:
        add_views(host.scene)
    modules = SimpleNamespace(**{name.lower(): _Module(host, name) for name in (*host.logics, *LOGICS)})
    for module in (modules.segmentations, modules.volumes, modules.models):
        module.logic()
    with patched(slicer, mrmlScene=host.scene, modules=modules):
        yield host


@contextlib.contextmanager
def slicer_scene(views=True):
    """Yield a fresh scene that is ``slicer.mrmlScene``, with the nodes of the usual views if ``views``."""
    with tempfile.TemporaryDirectory() as folder, application_host(Path(folder), views) as host:
        yield host.scene
